/** Inserts one item, or many of which all land or none. */

import type { EncodedFields, PutMutation } from '../../engine/engine.js'
import {
  atPosition,
  errorAt,
  errorWithIssues,
  hasCode,
  idTakenError,
  type Problem,
  ResourceError,
  withMessage,
} from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { type Deadline, noTimeLimit, withDeadlinePaused } from '../../scheduling/deadline.js'
import { yieldIfBusy } from '../../scheduling/time-slices.js'
import { replacedItem } from '../../schema/model/system-fields.js'
import { type Doc, kindOf } from '../../schema/values/documents.js'
import { generateId } from '../../schema/values/ids.js'
import type { WriteOptions } from '../call-options.js'
import { allDone } from '../partitions.js'
import { CONFLICT } from './contention.js'
import type { WriteContext } from './writer.js'

interface NewItem {
  readonly id: string
  readonly fields: EncodedFields
}

/** In bytes. Items past this are encoded again once the batch is known to fit, so a refusal takes little memory. */
const KEPT_WHILE_MEASURING = 8 * 1024 * 1024

/** Writes items of one partition. `locate` is given an error about one of them, and that item's position. */
function writeNew(
  { partitions, contention }: WriteContext,
  newItems: readonly NewItem[],
  { accept, ttl = partitions.model.ttl }: WriteOptions,
  deadline: Deadline,
  locate?: (error: unknown, position: number) => unknown,
): Promise<Doc[]> {
  const firstId = newItems[0]?.id as string
  const attempt = async (): Promise<Doc[] | typeof CONFLICT> => {
    const mutations = newItems.map(({ id, fields }): PutMutation => {
      const item = replacedItem(id, fields, null)
      return { op: 'put', id, item, fields, etag: null, ttl: ttl || undefined }
    })
    const items = mutations.map(({ item }) => item)
    if (accept) await partitions.of(firstId).checkWritable(deadline)
    const dependsOn = accept && (await withDeadlinePaused(deadline, () => accept(items, null)))
    const batches = [{ partition: partitions.of(firstId), mutations }]
    const flags = { dependsOn, bulk: items.length > 1 }
    const { failure } = await partitions.engine.write(deadline, batches, flags)
    if (!failure) return items
    if (failure.kind === 'changed') return CONFLICT
    const position = newItems.findIndex(({ id }) => id === failure.id)
    throw locate?.(failure.error(), position) ?? failure.error()
  }
  return contention.run(firstId, attempt, deadline)
}

export async function insert(context: WriteContext, input: unknown, options: WriteOptions): Promise<Doc> {
  const { partitions, parser } = context
  const { engine, model } = partitions
  const { id = generateId(), data } = await parser.parseNew(model, input)
  const fields = engine.encode(model, data)
  const deadline = engine.deadline(options.signal)
  // `accept` may take long, and a permit is not kept meanwhile.
  if (!options.accept) await partitions.of(id).waitForRoom(deadline)
  const [item] = await writeNew(context, [{ id, fields }], options, deadline)
  return item as Doc
}

function problemsAt(error: unknown, position: number): Problem[] {
  const located = atPosition(error, position)
  if (!hasCode(located, 'invalid_item')) throw located
  return Object.entries(located.issues ?? {}).flatMap(([path, messages]) =>
    messages.map((message): Problem => [path, message]),
  )
}

function checkDistinct(items: readonly { readonly id: string }[]): void {
  const ids = new Set<string>()
  for (const [position, { id }] of items.entries()) {
    if (ids.has(id)) throw atPosition(idTakenError(), position)
    ids.add(id)
  }
}

/** Reports every invalid item, not just the first. It stops at the item that makes the batch too large. */
async function parseAll(
  { partitions: { engine, model }, parser }: WriteContext,
  list: readonly unknown[],
  signal: AbortSignal | undefined,
): Promise<NewItem[]> {
  const unlimited = noTimeLimit(signal)
  const parsed: { id: string; data: Doc; fields: EncodedFields | undefined }[] = []
  const problems: Problem[] = []
  let bytes = 0
  for (let position = 0; position < list.length && bytes <= LIMITS.batchBytes; position++) {
    if (position > 0) await yieldIfBusy(unlimited)
    try {
      const { id = generateId(), data } = await parser.parseNew(model, list[position])
      const fields = engine.encode(model, data)
      bytes += fields.bytes
      parsed.push({ id, data, fields: bytes <= KEPT_WHILE_MEASURING ? fields : undefined })
    } catch (error) {
      for (const problem of problemsAt(error, position)) problems.push(problem)
    }
  }
  if (problems.length > 0) throw errorWithIssues('invalid_item', problems)
  checkDistinct(parsed)
  if (bytes > LIMITS.batchBytes) {
    const message = `insertMany takes at most ${LIMITS.batchBytes} bytes a call; send fewer items`
    throw errorAt('limit_exceeded', '', message)
  }
  const newItems: NewItem[] = []
  for (const { id, data, fields } of parsed) {
    if (!fields) await yieldIfBusy(unlimited)
    newItems.push({ id, fields: fields ?? engine.encode(model, data) })
  }
  return newItems
}

export async function insertMany(
  context: WriteContext,
  list: unknown,
  options: WriteOptions,
): Promise<Doc[]> {
  const { partitions } = context
  if (!Array.isArray(list))
    throw errorAt('invalid_item', '', `insertMany takes an array, not ${kindOf(list)}`)
  if (list.length > LIMITS.batchItems) {
    const message = `insertMany takes at most ${LIMITS.batchItems} items a call; send batches`
    throw errorAt('limit_exceeded', '', message)
  }
  if (partitions.all.length > 1 && list.length > 1 && options.atomic !== false) {
    const remedy = 'insert them one by one, or pass insertMany { atomic: false }'
    throw new ResourceError(
      'unsupported',
      `the partitions of ${partitions.model.name} lie in different slots, so a batch cannot be all or none; ${remedy}`,
    )
  }
  const newItems = await parseAll(context, [...list], options.signal)
  const items: Doc[] = []
  const writes = [...partitions.split(newItems.map(({ id }) => id))].map(async ([partition, positions]) => {
    const share = positions.map((position) => newItems[position] as NewItem)
    const deadline = partitions.engine.deadline(options.signal)
    const stored = await writeNew(context, share, options, deadline, (error, i) =>
      atPosition(error, positions[i] ?? i),
    )
    for (const [i, position] of positions.entries()) items[position] = stored[i] as Doc
    // Otherwise a bulk writer could add items faster than the expired ones are deleted.
    await partition.reclaimExpired(stored.length)
  })
  await allDone(writes).catch((error: unknown) => {
    const count = items.filter(Boolean).length
    if (count === 0 || !(error instanceof ResourceError)) throw error
    throw withMessage(error, `${error.message}; ${count} items, in other partitions, were inserted`)
  })
  return items
}
