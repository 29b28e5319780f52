/** Inserts one item or many, all or none. */
import { atPosition, fault, faults, hasCode, type Problem, ResourceError, reworded } from '../errors.js'
import { LIMITS } from '../limits.js'
import { type Doc, kindOf } from '../schema/documents.js'
import { generateId } from '../schema/ids.js'
import { parseItem } from '../schema/validate.js'
import { offTheClock } from '../storage/deadline.js'
import { prepare, sizeInBytes } from '../storage/preparing.js'
import type { Encoded } from '../storage/rows.js'
import { replaced, wholeWrite } from '../storage/writes.js'
import { type Binding, checkRulesReady, type View } from './binding.js'
import { commit } from './commit.js'
import { type Conditions, witnessParts } from './conditions.js'
import { RACED } from './contention.js'
import { errorFor, idTaken } from './refusals.js'
import { allDone, type Shards } from './shards.js'

interface Prepared {
  readonly id: string
  readonly encoded: Encoded
}

/** Says which item of the call an error is about. */
type Locate = (error: unknown, position: number) => unknown

async function prepareItem({ model }: Shards, input: unknown): Promise<Prepared> {
  const { id, data } = await parseItem(model, input)
  return { id: id ?? generateId(), encoded: prepare(model, data) }
}

async function send(
  binding: Binding,
  prepared: readonly Prepared[],
  conditions: Conditions,
  locate: Locate,
): Promise<Doc[]> {
  const { model, table } = binding
  const { accept, ttl = model.ttl } = conditions
  const deadline = binding.deadline(conditions.signal)
  const attempt = async (view: View): Promise<Doc[] | typeof RACED> => {
    checkRulesReady(view)
    const items = prepared.map(({ id, encoded }) => replaced(id, encoded, null))
    const witnesses = accept && (await offTheClock(deadline, () => accept(items, null)))
    const writes = prepared.map(({ encoded }, position) => {
      try {
        return wholeWrite(items[position] as Doc, encoded, null, view.duties, ttl || undefined)
      } catch (error) {
        throw locate(error, position)
      }
    })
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
  const prepared = await prepareItem(shards, input)
  const [item] = await send(shards.of(prepared.id), [prepared], conditions, (error) => error)
  return item as Doc
}

/** Reports every invalid item, not just the first. */
async function prepareAll(shards: Shards, list: readonly unknown[]): Promise<Prepared[]> {
  const prepared: Prepared[] = []
  const problems: Problem[] = []
  for (let position = 0; position < list.length; position++) {
    try {
      prepared.push(await prepareItem(shards, list[position]))
    } catch (error) {
      const located = atPosition(error, position)
      if (!hasCode(located, 'invalid_item')) throw located
      for (const [path, messages] of Object.entries(located.issues ?? {})) {
        problems.push(...messages.map((message): Problem => [path, message]))
      }
    }
  }
  if (problems.length > 0) throw faults('invalid_item', problems)
  return prepared
}

function checkBatch(prepared: readonly Prepared[]): void {
  const ids = new Set<string>()
  for (const [position, { id }] of prepared.entries()) {
    if (ids.has(id)) throw atPosition(idTaken(), position)
    ids.add(id)
  }
  const total = (size: (encoded: Encoded) => number): number =>
    prepared.reduce((sum, p) => sum + size(p.encoded), 0)
  if (total(({ length }) => length * 3) > LIMITS.batchBytes && total(sizeInBytes) > LIMITS.batchBytes) {
    throw fault(
      'limit_exceeded',
      '',
      `insertMany takes at most ${LIMITS.batchBytes} bytes a call; send fewer items`,
    )
  }
}

export async function insertMany(shards: Shards, list: unknown, conditions: Conditions): Promise<Doc[]> {
  if (!Array.isArray(list)) throw fault('invalid_item', '', `insertMany takes an array, not ${kindOf(list)}`)
  if (list.length > LIMITS.batchItems) {
    throw fault(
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
  const prepared = await prepareAll(shards, [...list])
  checkBatch(prepared)
  const items: Doc[] = []
  const shares = [...shards.split(prepared.map(({ id }) => id))].map(async ([binding, positions]) => {
    const share = positions.map((position) => prepared[position] as Prepared)
    const stored = await send(binding, share, conditions, (error, i) => atPosition(error, positions[i] ?? i))
    for (const [i, position] of positions.entries()) items[position] = stored[i] as Doc
    // Otherwise a bulk writer could add items faster than expired ones are reclaimed behind it.
    await binding.table.space.caretaker.keepPace(binding.table, stored.length)
  })
  await allDone(shares).catch((error: unknown) => {
    const count = items.filter(Boolean).length
    if (count === 0 || !(error instanceof ResourceError)) throw error
    const message = `${error.message}; ${count} items, in other partitions, were inserted`
    throw reworded(error, message)
  })
  return items
}
