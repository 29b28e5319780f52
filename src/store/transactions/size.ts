/** Counts what one run of a transaction's function touches and writes, and throws at a limit before memory is full. */

import type { EncodedFields } from '../../engine/engine.js'
import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Partitions } from '../partitions.js'

export function checkTransactionBytes(bytes: number): void {
  if (bytes > LIMITS.batchBytes)
    throw errorAt('limit_exceeded', '', `a transaction can write at most ${LIMITS.batchBytes} bytes`)
}

export class TransactionSize {
  #items = 0
  /** Only an item's last write counts, so patches of several fields can add up to more. */
  readonly #lastWrites = new Map<string, number>()
  #bytes = 0

  get bytes(): number {
    return this.#bytes
  }

  addItem(): void {
    if (++this.#items <= LIMITS.transactionItems) return
    const message = `a transaction can touch at most ${LIMITS.transactionItems} items; split it`
    throw errorAt('limit_exceeded', '', message)
  }

  /** Once this has thrown it always throws, so a function that catches the error cannot commit a part of its work. */
  checkBytes(): void {
    checkTransactionBytes(this.#bytes)
  }

  /** Encodes the fields of a write, and counts them. */
  encode({ engine, model }: Partitions, id: string, fields: Doc): EncodedFields {
    this.checkBytes()
    const encoded = engine.encode(model, fields)
    const key = `${model.name} ${id}`
    const { bytes } = encoded
    this.#bytes += bytes - (this.#lastWrites.get(key) ?? 0)
    this.#lastWrites.set(key, bytes)
    this.checkBytes()
    return encoded
  }
}
