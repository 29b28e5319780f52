/** Calls lua/cascade.lua, for a deletion that is too long for one script. The timeout applies to each step. */

import { abortError, causeOf, hasCode, ResourceError } from '../../errors.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { waitToRetry, withRetries } from '../../scheduling/retry.js'
import { randomToken } from '../../schema/values/ids.js'
import { StaleCatalogue, type Table } from '../table.js'
import { wrongTypeError } from './errors.js'
import { sendWrites } from './send.js'
import { setNullWrites } from './set-null.js'
import type { ScriptRefusal, SetNullTask } from './writes.js'

interface CascadeStep {
  readonly state: 'more' | 'wait' | 'other' | 'done'
  readonly skipped?: readonly string[]
  readonly needs?: readonly SetNullTask[]
  readonly objection?: ScriptRefusal
}

interface Root {
  readonly id: string
  readonly match?: string | undefined
}

async function step(table: Table, request: object, deadline: Deadline): Promise<CascadeStep> {
  const [head] = await table.run<CascadeStep>(deadline, 'cascade', table.catalogue, request)
  if (head.objection?.refused === 'damaged') throw wrongTypeError(head.objection)
  if (head.state === 'wait') await waitToRetry('cascadeWaiting')
  for (const part of await setNullWrites(table.keyspace, head.needs ?? [], deadline)) {
    // The next step asks again for whatever does not land.
    const [outcome] = await withRetries(() => sendWrites(deadline, [part], { lenient: true })).catch(
      (error: unknown): [ScriptRefusal] => {
        if (error instanceof StaleCatalogue) return [{}]
        throw error
      },
    )
    if (outcome.refused === 'damaged') throw wrongTypeError(outcome)
  }
  return head
}

/** Finishes the store's long deletion, whichever process began it. `deadline` returns the deadline of each step. */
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

/** Marks items for deletion. Returns the ids of those left out because they have changed. */
type Claim = (roots: readonly Root[]) => Promise<readonly string[]>

/** A long deletion that this process begins. */
export class Cascade {
  readonly #table: Table
  readonly #signal: AbortSignal | undefined
  readonly #reclaiming: boolean
  readonly #token = randomToken()
  /** A claim may have reached Redis. */
  #asked = false
  /** Redis has accepted a claim. */
  #begun = false
  #ended: ScriptRefusal | undefined

  constructor(table: Table, signal: AbortSignal | undefined, reclaiming = false) {
    this.#table = table
    this.#signal = signal
    this.#reclaiming = reclaiming
  }

  readonly #deadline = (): Deadline => this.#table.connection.deadline(this.#signal)

  readonly #claim: Claim = async (roots) => {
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

  /** Releases the claims. If it is too late for that, the deletion is finished in the background. */
  async #abandon(): Promise<void> {
    const table = this.#table
    const { state } = await step(table, { token: this.#token, seal: 'undo' }, table.connection.deadline())
    if (state !== 'done') table.context.maintenance.resumeCascade(table)
  }

  /** `select` claims the items to delete. If nothing was deleted, the result says why. */
  async run(select: (claim: Claim) => Promise<unknown>): Promise<ScriptRefusal> {
    let sealed = false
    try {
      await select(this.#claim)
      if (this.#signal?.aborted) throw abortError(false)
      while (this.#begun && !this.#ended) {
        sealed = true
        const request = { token: this.#token, seal: true }
        const { state, objection } = await step(this.#table, request, this.#deadline())
        if (state === 'done') this.#ended = objection ?? {}
      }
      return this.#ended ?? {}
    } catch (error) {
      // Redis may be the cause, so the caller does not wait. If this fails too, the claims expire by themselves.
      if (this.#asked) this.#abandon().catch(() => undefined)
      if (!hasCode(error, 'timeout', 'unavailable')) throw error
      const outcome = sealed ? 'and may still be finished' : 'before it deleted anything'
      const message = `a long deletion was cut off ${outcome}: ${causeOf(error)}`
      throw new ResourceError(error.code, message, { outcomeUnknown: sealed })
    }
  }
}
