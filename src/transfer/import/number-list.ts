/** A sparse list of whole numbers, in four bytes each. A position that was never set holds 0. */

const BLOCK = 65_536

export class NumberList {
  readonly #blocks: (Uint32Array | undefined)[] = []
  length = 0

  get(position: number): number {
    return this.#blocks[Math.floor(position / BLOCK)]?.[position % BLOCK] ?? 0
  }

  set(position: number, value: number): void {
    const block = Math.floor(position / BLOCK)
    this.#blocks[block] ??= new Uint32Array(BLOCK)
    this.#blocks[block][position % BLOCK] = value
    this.length = Math.max(this.length, position + 1)
  }

  push(...values: number[]): void {
    for (const value of values) this.set(this.length, value)
  }
}
