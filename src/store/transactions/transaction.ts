/** Runs a function on drafts, then lands them in one script, on condition that all it read still stands. */
import { fault, hasCode, ResourceError } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { sizeInBytes } from '../../storage/preparing.js'
import type { Parts } from '../../storage/sending.js'
import { StaleCatalogue } from '../../storage/table.js'
import { isRace, type Refusal, type Write } from '../../storage/writes.js'
import type { Binding, View } from '../binding.js'
import { commit } from '../commit.js'
import { type Contention, RACED } from '../contention.js'
import { errorFor } from '../refusals.js'
import { Call } from './call.js'
import type { Draft } from './draft.js'
import { Workspace } from './workspace.js'

const CALLS = ['get', 'insert', 'update', 'replace', 'delete'] as const

export const WHEN_OUTRUN =
  'the transaction wrote nothing; if its own function is one of them, use tx.handler there, not store.handler'

/** One run of the function. */
class Attempt {
  readonly #signal: AbortSignal | undefined
  readonly workspaces = new Map<Binding, Workspace>()
  readonly #calls: Call[] = []
  #items = 0
  #over = false

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal
  }

  workspace(binding: Binding): Workspace {
    const admit = (): void => {
      if (++this.#items <= LIMITS.transactionItems) return
      throw fault(
        'limit_exceeded',
        '',
        `a transaction can touch at most ${LIMITS.transactionItems} items; split it`,
      )
    }
    const workspace = this.workspaces.get(binding) ?? new Workspace(binding, admit, this.#signal)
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
      const made = Call.of(result)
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
      return result
    } finally {
      this.#over = true
    }
  }

  parts(writeOf: (draft: Draft, view: View) => Write): Parts[0][] {
    return [...this.workspaces.values()]
      .filter(({ drafts }) => drafts.size > 0)
      .map(({ binding: { table }, view, drafts }) => ({
        table,
        catalogue: view.catalogue,
        writes: [...drafts.values()].map((draft) => writeOf(draft, view)),
      }))
  }
}

/** A catalogue that has changed counts as an item that has. */
async function land(parts: Parts[0][], signal?: AbortSignal): Promise<Refusal> {
  const [first, ...rest] = parts
  if (!first) return {}
  const bytes = parts.flatMap(({ writes }) => writes).reduce((sum, write) => sum + sizeInBytes(write), 0)
  if (bytes > LIMITS.batchBytes)
    throw fault('limit_exceeded', '', `a transaction can write at most ${LIMITS.batchBytes} bytes`)
  try {
    const [outcome] = await commit(first.table.connection.deadline(signal), [first, ...rest])
    return outcome
  } catch (error) {
    if (!(error instanceof StaleCatalogue)) throw error
    await first.table.reload()
    return { refused: 'changed' }
  }
}

export async function transact(
  work: unknown,
  bindingOf: (name: string) => Binding,
  contention: Contention,
  signal?: AbortSignal,
): Promise<unknown> {
  if (typeof work !== 'function') throw fault('invalid_query', '', 'transaction takes a function')
  let last: Attempt | undefined
  let outcome: Refusal = {}
  return contention.settle(
    () => `${outcome.resource} ${outcome.id}`,
    async () => {
      const attempt = new Attempt(signal)
      const earlier = [...(last?.workspaces.values() ?? [])]
      last = attempt
      for (const { binding } of earlier) await binding.restoration()
      // The same items are likely to be wanted again. Read together, they leave less time for the next race.
      await Promise.all(
        earlier.flatMap(({ binding, drafts }) =>
          [...drafts.keys()].map((id) => attempt.workspace(binding).fetch(id)),
        ),
      )

      let result: unknown
      let parts: Parts[0][]
      try {
        result = await attempt.run(work as (tx: object) => unknown, bindingOf)
        parts = attempt.parts((draft, view) => draft.write(view))
      } catch (error) {
        if (hasCode(error, 'timeout', 'unavailable')) throw error
        // The function may have failed only because it saw items from different moments.
        outcome = await land(
          attempt.parts((draft) => draft.witness()),
          signal,
        ).catch(() => ({}))
        if (isRace(outcome)) return RACED
        throw error
      }
      if (
        [...attempt.workspaces.keys()]
          .map((binding) => binding.restoration()?.catch(() => undefined))
          .some(Boolean)
      )
        return RACED
      outcome = await land(parts, signal)
      if (isRace(outcome)) return RACED
      if (!outcome.refused) return result
      const workspaces = [...attempt.workspaces.values()]
      const { binding, view } =
        workspaces.find((w) => w.binding.model.name === outcome.resource) ?? (workspaces[0] as Workspace)
      throw errorFor(outcome, binding.model, view.catalogue)
    },
    signal,
  )
}
