/** Drives lua/cascade.lua: a deletion too long for one call. The timeout applies to each of its steps. */

import { setTimeout as sleep } from 'node:timers/promises'
import { abortError, causeOf, hasCode, ResourceError } from '../../errors.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { randomToken } from '../../schema/ids.js'
import { StaleCatalogue, type Table } from '../table.js'
import { damaged } from './errors.js'
import { sendWrites } from './send.js'
import { emptyingParts } from './set-null.js'
import type { Need, Refusal } from './writes.js'

interface Step {
  readonly state: 'more' | 'wait' | 'other' | 'done'
  readonly skipped?: readonly string[]
  readonly needs?: readonly Need[]
  readonly objection?: Refusal
}

export interface Root {
  readonly id: string
  readonly match?: string | undefined
}

const WAIT = 10

async function step(table: Table, request: object, deadline: Deadline): Promise<Step> {
  const [head] = await table.run<Step>(deadline, 'cascade', table.catalogue, request)
  if (head.objection?.refused === 'damaged') throw damaged(head.objection)
  if (head.state === 'wait') await sleep(WAIT)
  for (const part of await emptyingParts(table.space, head.needs ?? [], deadline)) {
    // What does not land is asked for again by the next step.
    const [outcome] = await sendWrites(deadline, [part], { lenient: true }).catch(
      (error: unknown): [Refusal] => {
        if (error instanceof StaleCatalogue) return [{}]
        throw error
      },
    )
    if (outcome.refused === 'damaged') throw damaged(outcome)
  }
  return head
}

/** Takes the store's long deletion, whoever began it, to its end. `deadline` gives that of each step. */
export async function finishCascade(
  table: Table,
  deadline = (): Deadline => table.connection.deadline(),
): Promise<void> {
  try {
    while ((await step(table, {}, deadline())).state !== 'done');
  } catch (error) {
    if (!hasCode(error, 'timeout', 'unavailable')) throw error
    throw new ResourceError(
      error.code,
      `a long deletion is still under way, so nothing was written: ${causeOf(error)}`,
    )
  }
}

/** Deals with some items, and gives the ids of those left out because they have changed. */
export type Take = (roots: readonly Root[]) => Promise<readonly string[]>

/** A long deletion of our own. */
export class Cascade {
  readonly #table: Table
  readonly #signal: AbortSignal | undefined
  readonly #reclaiming: boolean
  readonly #token = randomToken()
  /** A claim may have reached Redis; and one has. */
  #asked = false
  #begun = false
  #ended: Refusal | undefined

  constructor(table: Table, signal: AbortSignal | undefined, reclaiming = false) {
    this.#table = table
    this.#signal = signal
    this.#reclaiming = reclaiming
  }

  readonly #deadline = (): Deadline => this.#table.connection.deadline(this.#signal)

  readonly #claim: Take = async (roots) => {
    this.#asked = true
    while (!this.#ended) {
      const request = { token: this.#token, first: !this.#begun, roots, reclaiming: this.#reclaiming }
      const { state, skipped = [], objection } = await step(this.#table, request, this.#deadline())
      if (state === 'other') await finishCascade(this.#table, this.#deadline)
      else {
        this.#begun = true
        if (state === 'done') this.#ended = objection ?? { refused: 'lapsed' }
        return skipped
      }
    }
    return []
  }

  /** Gives the claims back, or if it is too late for that, has the deletion finished behind the caller. */
  async #abandon(): Promise<void> {
    const table = this.#table
    const { state } = await step(table, { token: this.#token, seal: 'undo' }, table.connection.deadline())
    if (state !== 'done') table.space.caretaker.stalled(table)
  }

  /** `name` names the items to delete. Gives the reason if none was. */
  async run(name: (claim: Take) => Promise<unknown>): Promise<Refusal> {
    let sealed = false
    try {
      await name(this.#claim)
      if (this.#signal?.aborted) throw abortError(false)
      while (this.#begun && !this.#ended) {
        sealed = true
        const request = { token: this.#token, seal: true }
        const { state, objection } = await step(this.#table, request, this.#deadline())
        if (state === 'done') this.#ended = objection ?? {}
      }
      return this.#ended ?? {}
    } catch (error) {
      // Redis may be the cause, so the caller does not wait. If this fails too, the claims lapse by themselves.
      if (this.#asked) this.#abandon().catch(() => undefined)
      if (!hasCode(error, 'timeout', 'unavailable')) throw error
      const outcome = sealed ? 'and may still be finished' : 'before it deleted anything'
      const message = `a long deletion was cut off ${outcome}: ${causeOf(error)}`
      throw new ResourceError(error.code, message, { outcomeUnknown: sealed })
    }
  }
}
