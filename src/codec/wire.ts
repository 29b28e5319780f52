/** Writes a value as the JSON of the REST API, in which dates and bigints are strings. */

function spellBigint(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value
}

export function toWire(value: unknown): string {
  // A replacer is called for every value, so it is used only when the data holds a bigint.
  try {
    return JSON.stringify(value)
  } catch {
    return JSON.stringify(value, spellBigint)
  }
}
