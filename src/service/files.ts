/** The files of an item. A caller who may read the item may read them, and one who may update it may change them. */

import type { FileRecord } from '../engine/engine.js'
import { notFoundError } from '../errors.js'
import type { FileOptions, FoundFile } from '../store/files/files.js'
import { runUnchangedUpdateHooks } from './hooks.js'
import { checkParents, dependsOnParents, itemVersionOf } from './parents.js'
import { passesFindHooks } from './read/queries.js'
import { type ResourceContext, requireInScope } from './session.js'

export type { FileRecord, FoundFile }

type FileWriteOptions = Pick<FileOptions, 'expect' | 'contentType'>

/** Opens the file, or a range of it. Returns undefined if the file has gone since it was found. */
export type OpenFile = (
  range?: Pick<FileOptions, 'start' | 'end'>,
) => Promise<ReadableStream<Uint8Array> | undefined>

export interface ServiceFiles {
  /** Null if there is no such file. If `use` returns undefined, it is called again with the file that replaced this one. */
  read<T>(
    id: string,
    name: string,
    follow: boolean,
    use: (file: FoundFile, open: OpenFile) => Promise<T | undefined>,
  ): Promise<T | null>
  write(
    id: string,
    name: string,
    source: unknown,
    options?: FileWriteOptions,
  ): Promise<FileRecord & { replaced: boolean }>
  delete(id: string, name: string, options?: FileWriteOptions): Promise<void>
}

/** Applications keep access rules in their hooks, so the hooks of the item may refuse a call on its files. */
function guardOf(context: ResourceContext, id: string, writes: boolean): FileOptions['guard'] {
  const { session, rules, collection, scope } = context
  const { hooks } = rules
  const hooked = writes ? hooks.beforeUpdate : (hooks.beforeFind ?? hooks.afterFind)
  if (scope.filters.length === 0 && !hooked) return undefined
  return async () => {
    const item = await requireInScope(context, id, await collection.reader.get(id, session.options))
    if (!writes && !(await passesFindHooks(context, id))) throw notFoundError(rules.model, id)
    if (writes && hooked) await runUnchangedUpdateHooks(context, item)
    const parents = writes && dependsOnParents(rules) ? await checkParents(context) : []
    return [itemVersionOf(rules, item), ...parents]
  }
}

export function serviceFilesOf(context: ResourceContext, conceal: (error: unknown) => never): ServiceFiles {
  const { files } = context.collection
  const { signal } = context.session.options
  const forWrite = (id: string, options?: FileWriteOptions): FileOptions => ({
    ...options,
    guard: guardOf(context, id, true),
    signal,
  })
  return {
    read: (id, name, follow, use) =>
      files
        .withFile(id, name, { guard: guardOf(context, id, false), follow, signal }, (file) =>
          use(file, (range) => files.open(id, file, { ...range, signal })),
        )
        .catch(conceal),
    write: (id, name, source, options) => files.write(id, name, source, forWrite(id, options)).catch(conceal),
    delete: (id, name, options) => files.delete(id, name, forWrite(id, options)).catch(conceal),
  }
}
