const NUMBERS = new Intl.NumberFormat('en', { maximumFractionDigits: 0 })

export function formatCount(count: number): string {
  return NUMBERS.format(count)
}

/** An ISO date-time as the UTC clock shows it, without the `Z`. Like the store, it reads one without an offset as UTC. */
export function utcClock(text: string): string | undefined {
  const date = new Date(/T[\d:.]+$/.test(text) ? `${text}Z` : text)
  const iso = /^\d{4}-/.test(text) ? date.toJSON() : undefined
  return iso && /^(?!0000)\d{4}-/.test(iso) ? iso.slice(0, -1) : undefined
}

/** A value within a sentence or a label. */
export function spell(value: unknown): string {
  if (value === undefined) return 'not set'
  if (value === '') return 'empty text'
  return typeof value === 'string' ? value : JSON.stringify(value)
}

/** The store's messages are written to follow a colon. */
export function sentence(message: string): string {
  return message.replace(/^[a-z]+(?= )/, (word) => word.charAt(0).toUpperCase() + word.slice(1))
}
