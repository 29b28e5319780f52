/** `Engine.write`: turns mutations into one call of lua/write.lua, and its reply into a result. */

import { hasCode, type ResourceError } from '../../errors.js'
import { type Deadline, noTimeLimit, withDeadlinePaused } from '../../scheduling/deadline.js'
import { yieldIfBusy } from '../../scheduling/time-slices.js'
import { type CatalogueView, checkRulesReady } from '../catalogue-view.js'
import type { Mutation, WriteBatch, WriteFailure, WriteFlags, WriteResult } from '../engine.js'
import { withTextSplit } from '../format/index-entries.js'
import type { TablePartition } from '../partition.js'
import { withCurrentCatalogues } from '../table.js'
import { commit, commitDeletion, isVersionMismatch } from './commit.js'
import type { HashFields } from './encode.js'
import { refusalError } from './errors.js'
import type { TableWrites, WriteRequest } from './send.js'
import type { ItemForWrite, ScriptRefusal, ScriptWrite } from './writes.js'
import { canPatch, indexesTouched, patchWrite, putWrite } from './writes.js'

/** A bulk write shares the event loop once it has built this many writes or characters. */
const YIELD_AFTER = { writes: 8, length: 64 * 1024 }

function isUnreadPatch(mutation: Mutation | undefined): boolean {
  return mutation?.op === 'patch' && !mutation.stored
}

/** Undefined if the item must be read, or read again, before it can be patched. */
function buildWrite(
  view: CatalogueView,
  mutation: Mutation,
  deadline: Deadline,
): ScriptWrite | Promise<ScriptWrite> | undefined {
  const { op, id, etag } = mutation
  if (op === 'check') return { id, witness: true, fresh: etag === null, match: etag ?? undefined }
  if (op === 'delete') return { id, match: etag, remove: true }
  if (op === 'put') {
    checkRulesReady(view)
    return withTextSplit(deadline, mutation.item, view.catalogue.indexes, () => putWrite(view, mutation))
  }
  const keys = [...Object.keys(mutation.fields.data), ...mutation.fields.removed]
  const stored = mutation.stored as ItemForWrite | undefined
  const touched = indexesTouched(keys, view.catalogue.indexes)
  if (!canPatch(view, keys, stored, touched)) return undefined
  checkRulesReady(view, keys)
  const item = stored ? { ...stored.undeclared, ...mutation.item } : mutation.item
  return withTextSplit(deadline, item, touched, () =>
    patchWrite({ ...mutation, item }, touched, view.undeclaredDefaults),
  )
}

async function buildRequest(
  batches: readonly WriteBatch[],
  deadline: Deadline,
  { skipReferencesTo }: WriteFlags,
): Promise<TableWrites[] | WriteFailure> {
  const request: TableWrites[] = []
  let count = 0
  let length = 0
  for (const { partition, mutations } of batches) {
    const { table } = partition as TablePartition
    const view = (partition as TablePartition).view()
    const writes: ScriptWrite[] = []
    for (const mutation of mutations) {
      const { id } = mutation
      if ('fields' in mutation && (++count > YIELD_AFTER.writes || length > YIELD_AFTER.length))
        await yieldIfBusy(deadline)
      try {
        const built = buildWrite(view, mutation, deadline)
        const write = built instanceof Promise ? await built : built
        if (!write) return failureOf({ refused: 'changed', resource: table.name, id }, view)
        const targets =
          skipReferencesTo && write.targets?.filter(({ resource }) => !skipReferencesTo(resource))
        writes.push(targets ? { ...write, targets } : write)
        if ('fields' in mutation) length += (mutation.fields as HashFields).length
      } catch (error) {
        if (!hasCode(error, 'limit_exceeded')) throw error
        return { kind: 'invalid', resource: table.name, id, error: () => error }
      }
    }
    request.push({ table, catalogue: view.catalogue, writes })
  }
  return request
}

function failureOf(refusal: ScriptRefusal, view: CatalogueView): WriteFailure {
  const { refused, resource, id } = refusal
  const error = (): ResourceError => refusalError(refusal, view)
  if (isVersionMismatch(refusal))
    return { kind: refused === 'exists' ? 'exists' : 'changed', resource, id, error }
  const made = error()
  // This one is thrown, so that the catalogue is read again first.
  if (made.code === 'index_not_ready') throw made
  return { kind: 'refused', resource, id, error: () => made }
}

export function writeBatches(
  deadline: Deadline,
  batches: readonly WriteBatch[],
  flags: WriteFlags = {},
): Promise<WriteResult> {
  const partitions = batches.map(({ partition }) => partition as TablePartition)
  const first = partitions[0] as TablePartition
  const mutation = batches[0]?.mutations[0]
  const tables = partitions.map(({ table }) => table)

  return withCurrentCatalogues(tables, deadline, async (): Promise<WriteResult> => {
    const request = await (flags.bulk
      ? withDeadlinePaused(deadline, () => buildRequest(batches, noTimeLimit(deadline.signal), flags))
      : buildRequest(batches, deadline, flags))
    if (!Array.isArray(request)) return { failure: request }
    for (const { resource, id, etag } of flags.dependsOn ?? []) {
      request.push({
        table: first.table.keyspace.table(resource),
        writes: [{ id, match: etag, witness: true }],
      })
    }
    const columns = isUnreadPatch(mutation) ? first.whole.request : undefined
    if (flags.beforeSend) await withDeadlinePaused(deadline, flags.beforeSend)
    const send = flags.longCascade ? commitDeletion : commit
    const reply = await send(deadline, request as WriteRequest, { lenient: flags.skipChanged, columns })
    const [head] = reply
    if (head.refused) {
      const { view } = partitions.find(({ table }) => table.name === head.resource) ?? first
      return { failure: failureOf(head, view()) }
    }
    return columns
      ? { previous: first.whole.item(mutation?.id as string, reply, 0) }
      : { skipped: head.skipped }
  })
}
