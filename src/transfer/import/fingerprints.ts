/** A hash table from texts to numbers, for millions of texts. It keeps a 64-bit hash of each, in about 18 bytes. */

import { randomInt } from 'node:crypto'

export type Fingerprint = readonly [number, number]

/** Each table grows by itself, so that growth never needs two copies of all the data. */
const TABLES = 256
/** A slot holds the two halves of a fingerprint, and its value plus one. */
const SLOT = 3
const [FIRST_SEED, SECOND_SEED] = [randomInt(2 ** 32), randomInt(2 ** 32)]

function mix(hash: number): number {
  const once = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35)
  return (twice ^ (twice >>> 16)) >>> 0
}

/** Among ten million texts, two collide about once in 400,000 runs. The seeds are new in each run. */
export function fingerprintOf(text: string): Fingerprint {
  let [first, second] = [FIRST_SEED, SECOND_SEED]
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i)
    first = mix(first ^ unit) + second
    second = mix(second + unit + 0x9e3779b9) ^ first
  }
  return [mix(first), mix(second + text.length)]
}

/** Returns the slot of the fingerprint, or the free slot where it belongs. A free slot has the value 0. */
function slotOf(table: Uint32Array, first: number, second: number): number {
  let at = (second % (table.length / SLOT)) * SLOT
  while (table[at + 2] !== 0 && (table[at] !== first || table[at + 1] !== second))
    at = (at + SLOT) % table.length
  return at
}

function grow(table: Uint32Array): Uint32Array {
  const larger = new Uint32Array(Math.ceil((1.5 * table.length) / SLOT) * SLOT)
  for (let at = 0; at < table.length; at += SLOT) {
    if (table[at + 2] === 0) continue
    const to = slotOf(larger, table[at] as number, table[at + 1] as number)
    for (let i = 0; i < SLOT; i++) larger[to + i] = table[at + i] as number
  }
  return larger
}

export class Fingerprints {
  readonly #tables: Uint32Array[] = Array.from({ length: TABLES }, () => new Uint32Array(16 * SLOT))
  readonly #sizes = new Uint32Array(TABLES)

  get([first, second]: Fingerprint): number | undefined {
    const table = this.#tables[first % TABLES] as Uint32Array
    const value = table[slotOf(table, first, second) + 2] as number
    return value === 0 ? undefined : value - 1
  }

  /** The fingerprint must not be in the table yet. */
  add([first, second]: Fingerprint, value: number): void {
    const which = first % TABLES
    const table = this.#tables[which] as Uint32Array
    const at = slotOf(table, first, second)
    table[at] = first
    table[at + 1] = second
    table[at + 2] = value + 1
    this.#sizes[which] = (this.#sizes[which] as number) + 1
    if ((this.#sizes[which] as number) * SLOT > 0.8 * table.length) this.#tables[which] = grow(table)
  }
}
