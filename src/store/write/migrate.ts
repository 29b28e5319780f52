/** `handler.migrate`: rewrites every item through a function, while other processes go on writing. */

import { isDeepStrictEqual } from 'node:util'
import { Columns, shapeOfKeys } from '../../engine/format/rows.js'
import { type Binding, checkRulesReady, type View } from '../../engine/partition.js'
import { selectPage } from '../../engine/read/pages.js'
import { BY_ID } from '../../engine/read/plan.js'
import { commit } from '../../engine/write/commit.js'
import { prepare } from '../../engine/write/encode.js'
import { errorFor } from '../../engine/write/errors.js'
import { foldingFirst } from '../../engine/write/long-text.js'
import { replaced, type Write, wholeWrite } from '../../engine/write/writes.js'
import { errorAt, hasCode, type Problem, ResourceError, withMessage } from '../../errors.js'
import type { Position } from '../../query/order.js'
import { noTimeLimit } from '../../scheduling/deadline.js'
import { filledFields } from '../../schema/defaults.js'
import { type Doc, roughLength } from '../../schema/documents.js'
import { fitStored } from '../../schema/fit.js'
import { checkIsDoc, checkSameId, refuseProblems, withoutSystemKeys } from '../../schema/validate.js'
import type { Shards } from '../partitions.js'
import { RACED } from './contention.js'

const ITEMS_PER_BATCH = 50
const TEXT_PER_CALL = 400_000
const EVERY_FIELD = new Columns(shapeOfKeys([], true))

/** Cuts a batch where its items are large, so that no script has much to write. */
function groupsOf(items: readonly Doc[]): Doc[][] {
  const groups: Doc[][] = []
  let length = TEXT_PER_CALL
  for (const item of items) {
    if (length >= TEXT_PER_CALL) {
      groups.push([])
      length = 0
    }
    groups.at(-1)?.push(item)
    length += roughLength(item)
  }
  return groups
}

function aboutItem(error: unknown, id: unknown, done: number): unknown {
  if (!(error instanceof ResourceError)) return error
  const message = `migrate stopped at the item ${JSON.stringify(id)}, after changing ${done}: ${error.message}`
  return withMessage(error, message)
}

async function writeFor(
  { model }: Binding,
  view: View,
  item: Doc,
  rewrite: (item: Doc) => unknown,
): Promise<Write[]> {
  const given = await rewrite(structuredClone(item))
  if (given === undefined) return []
  checkIsDoc(given, 'what the function gives')
  checkSameId(given, item.id as string)
  const problems: Problem[] = []
  const fields = await fitStored(model, item, given, problems)
  refuseProblems(problems)
  const encoded = prepare(model, { ...fields, ...(await filledFields(model, fields)) })
  if (isDeepStrictEqual(encoded.data, withoutSystemKeys(item))) return []
  // The function has seen every field, so one that it leaves out does not get its default back.
  const duties = { ...view.duties, defaults: [] }
  const next = replaced(item.id as string, encoded, item)
  return [
    await foldingFirst(noTimeLimit(undefined), next, duties.indexes, () =>
      wholeWrite(next, encoded, item, duties),
    ),
  ]
}

/** Gives how many items have been changed, `earlier` in other shards included. */
async function migrateShard(
  binding: Binding,
  rewrite: unknown,
  earlier: number,
  signal?: AbortSignal,
): Promise<number> {
  const { model, table } = binding
  let done = earlier

  /** Gives the ids of the items that changed since they were read. */
  const rewriteAll = (items: Doc[]): Promise<readonly string[]> =>
    binding.attempt(undefined, async (view) => {
      checkRulesReady(view)
      const writes: Write[] = []
      for (const item of items) {
        const made = writeFor(binding, view, item, rewrite as (item: Doc) => unknown)
        writes.push(
          ...(await made.catch((error: unknown) => Promise.reject(aboutItem(error, item.id, done)))),
        )
      }
      if (writes.length === 0) return []
      const [outcome] = await commit(
        binding.deadline(signal),
        [{ table, catalogue: view.catalogue, writes }],
        {
          lenient: true,
        },
      )
      if (outcome.refused) throw aboutItem(errorFor(outcome, model, view.catalogue), outcome.id, done)
      done += writes.length - (outcome.skipped?.length ?? 0)
      return outcome.skipped ?? []
    })

  let after: Position | undefined
  do {
    const deadline = binding.deadline(signal)
    const range = { limit: ITEMS_PER_BATCH, offset: 0, after }
    const page = await binding.attempt(deadline, ({ catalogue }) =>
      selectPage({ table, catalogue, plan: BY_ID, deadline }, EVERY_FIELD, range),
    )
    for (let items of groupsOf(page.items)) {
      await binding.contention
        .settle(
          items[0]?.id as string,
          async () => {
            const changed = await rewriteAll(items)
            items = (await table.readMany(binding.deadline(signal), changed, EVERY_FIELD)).filter(
              (item) => item !== null,
            )
            return items.length > 0 ? RACED : undefined
          },
          signal,
        )
        .catch((error: unknown) => {
          throw hasCode(error, 'timeout') ? aboutItem(error, items[0]?.id, done) : error
        })
    }
    after = page.next
  } while (after)
  return done
}

export async function migrate(shards: Shards, rewrite: unknown, signal?: AbortSignal): Promise<number> {
  if (typeof rewrite !== 'function') throw errorAt('invalid_query', '', 'migrate takes a function')
  let done = 0
  for (const binding of shards.all) done = await migrateShard(binding, rewrite, done, signal)
  return done
}
