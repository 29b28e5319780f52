/** Runs a function on drafts, then lands them in one script, on condition that all it read still stands. */

import type { Binding, View } from '../../engine/partition.js'
import { StaleCatalogue } from '../../engine/table.js'
import { commit } from '../../engine/write/commit.js'
import { sizeInBytes } from '../../engine/write/encode.js'
import { errorFor } from '../../engine/write/errors.js'
import type { Parts } from '../../engine/write/send.js'
import { isRace, type Refusal, type Write } from '../../engine/write/writes.js'
import { abortError, callError, errorAt, hasCode, ResourceError } from '../../errors.js'
import { type Deadline, noTimeLimit, withDeadline, withDeadlinePaused } from '../../scheduling/deadline.js'
import { yieldIfBusy } from '../../scheduling/time-slices.js'
import { type Contention, RACED } from '../write/contention.js'
import { Workspace } from './handler.js'
import type { Draft } from './pending-item.js'
import { checkBytes, TransactionSize } from './size.js'
import { Call } from './tracked-promise.js'

const CALLS = ['get', 'insert', 'update', 'replace', 'delete'] as const

/** In bytes. A transaction that writes less runs without pauses for the event loop. */
const LARGE = 64 * 1024

export const WHEN_OUTRUN =
  'the transaction wrote nothing; if its own function is one of them, use tx.handler there, not store.handler'

/** One run of the function. */
class Attempt {
  /** The transaction's. Its function runs off the clock, and each read there has a timeout of its own. */
  readonly #deadline: Deadline
  readonly #pacing: Deadline
  readonly workspaces = new Map<Binding, Workspace>()
  readonly #calls: Call[] = []
  readonly #size = new TransactionSize()
  #over = false

  constructor(deadline: Deadline) {
    this.#deadline = deadline
    this.#pacing = noTimeLimit(deadline.signal)
  }

  workspace(binding: Binding): Workspace {
    const workspace = this.workspaces.get(binding) ?? new Workspace(binding, this.#size, this.#deadline)
    this.workspaces.set(binding, workspace)
    return workspace
  }

  handler(binding: Binding): object {
    if (binding.model.partitions) {
      throw new ResourceError(
        'unsupported',
        `the partitions of ${binding.model.name} lie in different slots, so no transaction can reach them`,
      )
    }
    const call = (name: (typeof CALLS)[number], args: [string, unknown, unknown]): Promise<unknown> => {
      if (this.#over) {
        return Promise.reject(
          new ResourceError(
            'invalid_query',
            'the transaction has ended; await its calls inside its function',
          ),
        )
      }
      const run = this.workspace(binding)[name] as (...given: unknown[]) => Promise<unknown>
      const result = run.apply(this.workspace(binding), args)
      const made = Call.of(
        this.#size.bytes > LARGE ? result.finally(() => yieldIfBusy(this.#pacing)) : result,
      )
      this.#calls.push(made)
      return made
    }
    return Object.fromEntries(
      CALLS.map((name) => [name, (...args: [string, unknown, unknown]) => call(name, args)]),
    )
  }

  /** A call that the function did not await still belongs to the transaction, and so does its failure. */
  async run(work: (tx: object) => unknown, bindingOf: (name: string) => Binding): Promise<unknown> {
    try {
      const result = await work({ handler: (name: string) => this.handler(bindingOf(name)) })
      for (const call of this.#calls) await call.end()
      this.#size.checkBytes()
      return result
    } finally {
      this.#over = true
    }
  }

  /** The same items are likely to be wanted again. Read together, they leave less time for the next race. */
  async readAgain(last: Attempt): Promise<void> {
    const earlier = [...last.workspaces.values()]
    for (const { binding } of earlier) await binding.restoration()
    const reads = earlier.flatMap(({ binding, drafts }) =>
      [...drafts.keys()].map((id) => this.workspace(binding).fetch(id)),
    )
    const late = (): Error =>
      this.#deadline.signal?.aborted
        ? abortError(false)
        : callError(
            'timeout',
            'the time ran out while the transaction read its items again; it wrote nothing',
            false,
          )
    await withDeadline(this.#deadline, Promise.all(reads), late)
  }

  /** It stops at the write that makes the transaction too large. */
  async parts(
    writeOf: (draft: Draft, view: View, pacing: Deadline) => Write | Promise<Write>,
  ): Promise<Parts[0][]> {
    const parts: Parts[0][] = []
    let bytes = 0
    for (const { binding, view, drafts } of this.workspaces.values()) {
      const writes: Write[] = []
      for (const draft of drafts.values()) {
        if (bytes > LARGE) await yieldIfBusy(this.#pacing)
        const write = await writeOf(draft, view, this.#pacing)
        bytes += sizeInBytes(write)
        checkBytes(bytes)
        writes.push(write)
      }
      if (writes.length > 0) parts.push({ table: binding.table, catalogue: view.catalogue, writes })
    }
    return parts
  }
}

/** A catalogue that has changed counts as an item that has. */
async function land(parts: Parts[0][], deadline: Deadline): Promise<Refusal> {
  const [first, ...rest] = parts
  if (!first) return {}
  try {
    const [outcome] = await commit(deadline, [first, ...rest])
    return outcome
  } catch (error) {
    if (!(error instanceof StaleCatalogue)) throw error
    await first.table.reload(deadline)
    return { refused: 'changed' }
  }
}

export async function transact(
  work: unknown,
  bindingOf: (name: string) => Binding,
  contention: Contention,
  deadline: Deadline,
): Promise<unknown> {
  if (typeof work !== 'function') throw errorAt('invalid_query', '', 'transaction takes a function')
  let last: Attempt | undefined
  let outcome: Refusal = {}
  return contention.settle(
    () => `${outcome.resource} ${outcome.id}`,
    async () => {
      const attempt = new Attempt(deadline)
      if (last) await attempt.readAgain(last)
      last = attempt

      let result: unknown
      let parts: Parts[0][]
      try {
        result = await withDeadlinePaused(deadline, () =>
          attempt.run(work as (tx: object) => unknown, bindingOf),
        )
        parts = await withDeadlinePaused(deadline, () =>
          attempt.parts((draft, view, pacing) => draft.write(view, pacing)),
        )
      } catch (error) {
        if (hasCode(error, 'timeout', 'unavailable')) throw error
        // The function may have failed only because it saw items from different moments.
        outcome = await land(await attempt.parts((draft) => draft.witness()), deadline).catch(() => ({}))
        if (isRace(outcome)) return RACED
        throw error
      }
      if (
        [...attempt.workspaces.keys()]
          .map((binding) => binding.restoration()?.catch(() => undefined))
          .some(Boolean)
      )
        return RACED
      outcome = await land(parts, deadline)
      if (isRace(outcome)) return RACED
      if (!outcome.refused) return result
      const workspaces = [...attempt.workspaces.values()]
      const { binding, view } =
        workspaces.find((w) => w.binding.model.name === outcome.resource) ?? (workspaces[0] as Workspace)
      throw errorFor(outcome, binding.model, view.catalogue)
    },
    deadline,
  )
}
