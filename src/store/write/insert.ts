/** Inserts one item or many, all or none. */

import type { Encoded } from '../../engine/format/rows.js'
import { type Binding, checkRulesReady, type View } from '../../engine/partition.js'
import { commit } from '../../engine/write/commit.js'
import { prepare, sizeInBytes } from '../../engine/write/encode.js'
import { errorFor } from '../../engine/write/errors.js'
import { foldingFirst } from '../../engine/write/long-text.js'
import { replaced, type Write, wholeWrite } from '../../engine/write/writes.js'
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
import { type Doc, kindOf } from '../../schema/documents.js'
import { generateId } from '../../schema/ids.js'
import type { Model } from '../../schema/model.js'
import { parseNew } from '../../schema/round-trip/copies.js'
import { type Conditions, witnessParts } from '../call-options.js'
import { allDone, type Shards } from '../partitions.js'
import { RACED } from './contention.js'

interface Prepared {
  readonly id: string
  readonly encoded: Encoded
}

/** Says which item of the call an error is about. */
type Locate = (error: unknown, position: number) => unknown

/** In bytes. Items past this are encoded again once the batch is known to fit, so a refusal takes little memory. */
const KEPT_WHILE_MEASURING = 8 * 1024 * 1024

async function makePaced<T>(
  count: number,
  make: (position: number) => T | Promise<T>,
  signal?: AbortSignal,
): Promise<T[]> {
  const pacing = noTimeLimit(signal)
  const made: T[] = []
  while (made.length < count) {
    await yieldIfBusy(pacing)
    made.push(await make(made.length))
  }
  return made
}

async function send(
  binding: Binding,
  prepared: readonly Prepared[],
  conditions: Conditions,
  deadline: Deadline,
  locate: Locate,
): Promise<Doc[]> {
  const { model, table } = binding
  const { accept, signal, ttl = model.ttl } = conditions
  const attempt = async (view: View): Promise<Doc[] | typeof RACED> => {
    checkRulesReady(view)
    const items = prepared.map(({ id, encoded }) => replaced(id, encoded, null))
    const witnesses = accept && (await withDeadlinePaused(deadline, () => accept(items, null)))
    const writeAt = (position: number): Write => {
      const { encoded } = prepared[position] as Prepared
      try {
        return wholeWrite(items[position] as Doc, encoded, null, view.duties, ttl || undefined)
      } catch (error) {
        throw locate(error, position)
      }
    }
    const folded = (position: number, until = noTimeLimit(signal)): Write | Promise<Write> =>
      foldingFirst(until, items[position] as Doc, view.duties.indexes, () => writeAt(position))
    const writes =
      items.length === 1
        ? [await folded(0, deadline)]
        : await withDeadlinePaused(deadline, () => makePaced(items.length, folded, signal))
    const [outcome] = await commit(deadline, [
      { table, catalogue: view.catalogue, writes },
      ...witnessParts(table, witnesses),
    ])
    if (!outcome.refused) return items
    if (outcome.refused === 'changed' || outcome.refused === 'missing') return RACED
    const position = prepared.findIndex(({ id }) => id === outcome.id)
    throw locate(errorFor(outcome, model, view.catalogue), position)
  }
  return binding.contention.settle(prepared[0]?.id ?? '', () => binding.attempt(deadline, attempt), deadline)
}

export async function insert(shards: Shards, input: unknown, conditions: Conditions): Promise<Doc> {
  const { id = generateId(), data } = await parseNew(shards.model, input)
  const prepared = { id, encoded: prepare(shards.model, data) }
  const binding = shards.of(id)
  const deadline = binding.deadline(conditions.signal)
  // A hook may take long, and no place is kept meanwhile.
  if (!conditions.accept) await binding.table.runner.writing.waitForRoom(deadline, binding.table.keys)
  const [item] = await send(binding, [prepared], conditions, deadline, (error) => error)
  return item as Doc
}

function problemsAt(error: unknown, position: number): Problem[] {
  const located = atPosition(error, position)
  if (!hasCode(located, 'invalid_item')) throw located
  return Object.entries(located.issues ?? {}).flatMap(([path, messages]) =>
    messages.map((message): Problem => [path, message]),
  )
}

/** Reports every invalid item, not just the first. It stops at the item that makes the batch too large. */
async function prepareAll(
  model: Model,
  list: readonly unknown[],
  { signal }: Conditions,
): Promise<Prepared[]> {
  const pacing = noTimeLimit(signal)
  const parsed: { id: string; data: Doc; encoded: Encoded | undefined }[] = []
  const problems: Problem[] = []
  let bytes = 0
  for (let position = 0; position < list.length && bytes <= LIMITS.batchBytes; position++) {
    if (position > 0) await yieldIfBusy(pacing)
    try {
      const { id = generateId(), data } = await parseNew(model, list[position])
      const encoded = prepare(model, data)
      bytes += sizeInBytes(encoded)
      parsed.push({ id, data, encoded: bytes <= KEPT_WHILE_MEASURING ? encoded : undefined })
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
  const prepared: Prepared[] = []
  for (const { id, data, encoded } of parsed) {
    if (!encoded) await yieldIfBusy(pacing)
    prepared.push({ id, encoded: encoded ?? prepare(model, data) })
  }
  return prepared
}

function checkDistinct(items: readonly { readonly id: string }[]): void {
  const ids = new Set<string>()
  for (const [position, { id }] of items.entries()) {
    if (ids.has(id)) throw atPosition(idTakenError(), position)
    ids.add(id)
  }
}

export async function insertMany(shards: Shards, list: unknown, conditions: Conditions): Promise<Doc[]> {
  if (!Array.isArray(list))
    throw errorAt('invalid_item', '', `insertMany takes an array, not ${kindOf(list)}`)
  if (list.length > LIMITS.batchItems) {
    throw errorAt(
      'limit_exceeded',
      '',
      `insertMany takes at most ${LIMITS.batchItems} items a call; send batches`,
    )
  }
  if (shards.all.length > 1 && list.length > 1 && conditions.atomic !== false) {
    const remedy = 'insert them one by one, or pass insertMany { atomic: false }'
    throw new ResourceError(
      'unsupported',
      `the partitions of ${shards.model.name} lie in different slots, so a batch cannot be all or none; ${remedy}`,
    )
  }
  const prepared = await prepareAll(shards.model, [...list], conditions)
  const items: Doc[] = []
  const shares = [...shards.split(prepared.map(({ id }) => id))].map(async ([binding, positions]) => {
    const share = positions.map((position) => prepared[position] as Prepared)
    const deadline = binding.deadline(conditions.signal)
    const stored = await send(binding, share, conditions, deadline, (error, i) =>
      atPosition(error, positions[i] ?? i),
    )
    for (const [i, position] of positions.entries()) items[position] = stored[i] as Doc
    // Otherwise a bulk writer could add items faster than expired ones are reclaimed behind it.
    await binding.table.space.caretaker.keepPace(binding.table, stored.length)
  })
  await allDone(shares).catch((error: unknown) => {
    const count = items.filter(Boolean).length
    if (count === 0 || !(error instanceof ResourceError)) throw error
    const message = `${error.message}; ${count} items, in other partitions, were inserted`
    throw withMessage(error, message)
  })
  return items
}
