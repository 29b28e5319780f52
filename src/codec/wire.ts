/** Values as JSON carries them: dates and bigints are strings. */

function spellBigint(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value
}

export function toWire(value: unknown): string {
  // A replacer is called for every value, so only data that holds a bigint pays for one.
  try {
    return JSON.stringify(value)
  } catch {
    return JSON.stringify(value, spellBigint)
  }
}
