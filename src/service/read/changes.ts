/** The change feed of a resource, as one caller may see it. */

import { refuseQuery } from '../../errors.js'
import { ITERATE } from '../../query/query.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Change } from '../../store/feed/watch.js'
import type { ClientQuery } from '../client-query.js'
import { runAfterFind } from '../hooks.js'
import { followParents } from '../parents.js'
import type { ResourceContext } from '../session.js'
import { prepareQuery } from './queries.js'
import type { View } from './view.js'

export interface ChangeStream {
  /** The cursor before the first change. */
  readonly start: string
  readonly changes: AsyncIterable<Change<Doc>>
  /** A cursor beyond the last change, if the changes since then were not for this caller. */
  passed(): string | undefined
  /** Ends `changes`, even while it waits. */
  stop(): void
}

/** Children are read as they are now, when the item of a change may have moved to another scope. */
export function checkViewOfChanges(view: View | undefined): void {
  const children = view?.selection.fields.find(({ kind }) => kind === 'children')
  if (!children) return
  refuseQuery('fields', `an event cannot embed ${children.name}; listen to those at their own URL`)
}

/** `show` turns a stored item into what the caller gets, and `conceal` does so for an error. */
export async function openChangeStream(
  context: ResourceContext,
  { filter, within, after }: ClientQuery,
  show: (item: Doc) => Promise<Doc>,
  conceal: (error: unknown) => never,
): Promise<ChangeStream> {
  const { collection } = context
  const where = (await prepareQuery(context, { filter, within }, ITERATE)).where()
  const isUnderParent = await followParents(context, after !== undefined)
  const watching = collection.watch(where, after)

  async function* changes(): AsyncGenerator<Change<Doc>> {
    try {
      for await (const change of watching) {
        if (!(await isUnderParent(change.item))) continue
        const kept = (await runAfterFind(context, [change.item])).find(({ id }) => id === change.id)
        if (kept) yield { ...change, item: await show(kept) }
      }
    } catch (error) {
      // Closing the store does not wait for a stream, so it may cut off one of these reads.
      if (!collection.feed.closed) conceal(error)
    }
  }

  return {
    start: await watching.started,
    changes: changes(),
    passed: watching.passed,
    stop: () => void watching.return?.(),
  }
}
