/** Predicts the size of a reply that holds items, so that admission can count it before it comes. */

import { roughLength } from '../schema/values/documents.js'
import type { KeyGroup } from './client.js'

/** In bytes. It lets 16 commands in until the first replies have come. */
const FIRST_GUESS = 256 * 1024
/** The factor by which a prediction falls after a smaller reply. */
const DECAY = 7 / 8

export class ReplySize {
  expected = FIRST_GUESS

  /** The prediction rises at once and falls gradually, since large and small items may alternate. */
  note(reply: unknown): void {
    this.expected = Math.max(roughLength(reply), Math.floor(this.expected * DECAY))
  }
}

const sizes = new WeakMap<KeyGroup, Record<string, ReplySize>>()

/** Each group of keys has one for each command, since a page is larger than an item. */
export function replySizeOf(keys: KeyGroup, command: string): ReplySize {
  let byCommand = sizes.get(keys)
  if (!byCommand) {
    byCommand = {}
    sizes.set(keys, byCommand)
  }
  byCommand[command] ??= new ReplySize()
  return byCommand[command]
}
