/** `handler.migrate`: rewrites every item through a function, while other processes go on writing. */

import { isDeepStrictEqual } from 'node:util'
import { fillDefaults } from '../../codec/defaults.js'
import { checkStoredItem } from '../../codec/stored-items.js'
import type { Mutation, Partition } from '../../engine/engine.js'
import { errorAt, hasCode, type Problem, ResourceError, withMessage } from '../../errors.js'
import { EVERYTHING } from '../../query/conditions.js'
import type { SortPosition } from '../../query/order.js'
import { queryOf } from '../../query/query.js'
import { replacedItem } from '../../schema/model/system-fields.js'
import { checkIsDoc, checkSameId, refuseProblems, withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, roughLength } from '../../schema/values/documents.js'
import type { Partitions } from '../partitions.js'
import { getInPartitions } from '../read/batches.js'
import { CONFLICT } from './contention.js'
import type { WriteContext } from './writer.js'

const ITEMS_PER_BATCH = 50
const TEXT_PER_CALL = 400_000

/** Cuts a batch where its items are large, so that no script has much to write. */
function splitByLength(items: readonly Doc[]): Doc[][] {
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

function stoppedAt(error: unknown, id: unknown, done: number): unknown {
  if (!(error instanceof ResourceError)) return error
  const message = `migrate stopped at the item ${JSON.stringify(id)}, after changing ${done}: ${error.message}`
  return withMessage(error, message)
}

type Rewrite = (item: Doc) => unknown

/** Undefined if the item stays as it is. */
async function mutationFor(
  { engine, model }: Partitions,
  item: Doc,
  rewrite: Rewrite,
): Promise<Mutation | undefined> {
  const given = await rewrite(structuredClone(item))
  if (given === undefined) return undefined
  const id = item.id as string
  checkIsDoc(given, 'what the function gives')
  checkSameId(given, id)
  const problems: Problem[] = []
  const parsed = await checkStoredItem(model, item, given, problems)
  refuseProblems(problems)
  const fields = engine.encode(model, { ...parsed, ...(await fillDefaults(model, parsed)) })
  if (isDeepStrictEqual(fields.data, withoutSystemKeys(item))) return undefined
  const next = replacedItem(id, fields, item)
  // The function has seen every field, so one that it leaves out does not get its default back.
  return { op: 'put', id, item: next, fields, etag: item._etag as string, withoutDefaults: true }
}

/** Returns how many items it has changed. */
export async function migrate(
  { partitions, contention }: WriteContext,
  rewrite: unknown,
  signal: AbortSignal | undefined,
): Promise<number> {
  if (typeof rewrite !== 'function') throw errorAt('invalid_query', '', 'migrate takes a function')
  const { engine } = partitions
  let done = 0

  /** Returns the items that changed after they were read, as they are now. */
  async function rewriteAll(partition: Partition, items: Doc[]): Promise<Doc[]> {
    await partition.checkWritable(engine.deadline(signal))
    const mutations: Mutation[] = []
    for (const item of items) {
      const mutation = await mutationFor(partitions, item, rewrite as Rewrite).catch((error: unknown) => {
        throw stoppedAt(error, item.id, done)
      })
      if (mutation) mutations.push(mutation)
    }
    if (mutations.length === 0) return []
    const flags = { skipChanged: true, bulk: true }
    const batches = [{ partition, mutations }]
    const { failure, skipped = [] } = await engine.write(engine.deadline(signal), batches, flags)
    if (failure) throw stoppedAt(failure.error(), failure.id, done)
    done += mutations.length - skipped.length
    const current = await getInPartitions(partitions, engine.deadline(signal), skipped, { fields: 'stored' })
    return current.filter((item) => item !== null)
  }

  for (const partition of partitions.all) {
    let after: SortPosition | undefined
    do {
      const query = queryOf(EVERYTHING, { limit: ITEMS_PER_BATCH, after })
      const page = await partition.find(query, { deadline: engine.deadline(signal), fields: 'stored' })
      for (let items of splitByLength(page.items)) {
        const attempt = async (): Promise<typeof CONFLICT | undefined> => {
          items = await rewriteAll(partition, items)
          return items.length > 0 ? CONFLICT : undefined
        }
        await contention.run(items[0]?.id as string, attempt, signal).catch((error: unknown) => {
          throw hasCode(error, 'timeout') ? stoppedAt(error, items[0]?.id, done) : error
        })
      }
      after = page.next
    } while (after)
  }
  return done
}
