/** A list as its change feed. */
import { hasCode } from '../../errors.js'
import { allOf, type Condition } from '../../query/conditions.js'
import { parseFilter } from '../../query/filter/parse.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Change, ChangeIterator } from '../../store/feed/watch.js'
import { type Belongs, followParents } from '../access/parents.js'
import { show } from '../fields/render.js'
import { Refusal } from '../refusal.js'
import { eventsReply } from '../reply/event-stream.js'
import { refuseParameter, single } from '../request/parameters.js'
import { checkSelection, eventSelection } from '../request/selection.js'
import type { Exchange, Operation } from './exchange.js'
import { hookedItems, hookedQuery } from './hooks.js'

const RESUME_HEADER = 'Last-Event-ID'

function checkOffered({ endpoint, level }: Exchange): void {
  const { name, feedLength } = endpoint.collection.model
  if (!feedLength) {
    const remedy = 'accept application/json, or define it with changes: { maxLength }'
    throw new Refusal(406, 'unsupported', `${name} has no change feed; ${remedy}`)
  }
  // Children are read as they are now, when the item of an event may have gone to another scope.
  const children = level?.shape.picks.find(({ kind }) => kind === 'children')
  if (children)
    refuseParameter('fields', `an event cannot embed ${children.name}; listen to those at their own URL`)
}

async function conditionOf({ c, endpoint, parameters, alias, bounds }: Exchange): Promise<Condition> {
  const asked = eventSelection(endpoint, parameters)
  checkSelection(endpoint.visible, asked)
  const { filter } = await hookedQuery(c, endpoint, 'beforeFind', asked)
  const filters = [filter, alias?.filter ?? {}].map((part) => parseFilter(endpoint.collection.model, part))
  return allOf([...filters, bounds.where])
}

function watchFrom({ c, endpoint }: Exchange, where: Condition, after: string | undefined): ChangeIterator {
  try {
    return endpoint.collection.watch(where, after)
  } catch (error) {
    if (!hasCode(error, 'invalid_query')) throw error
    const name = c.req.header(RESUME_HEADER) ? RESUME_HEADER : 'after'
    return refuseParameter(name, 'is not the id of an event; pass one unchanged')
  }
}

async function* shownChanges(
  exchange: Exchange,
  watching: ChangeIterator,
  belongs: Belongs,
): AsyncGenerator<Change<Doc>> {
  const { c, endpoint } = exchange
  try {
    for await (const change of watching) {
      if (!(await belongs(change.item))) continue
      const kept = (await hookedItems(c, endpoint, [change.item])).find(({ id }) => id === change.id)
      if (kept) yield { ...change, item: (await show(exchange, [kept]))[0] as Doc }
    }
  } catch (error) {
    // Closing the store does not wait for a stream, and so may cut off one of its reads.
    if (!endpoint.collection.feed.closed) throw error
  }
}

async function listen(exchange: Exchange): Promise<Response> {
  checkOffered(exchange)
  const { c, settings, access, endpoint, target, parameters } = exchange
  // The header outranks `after`: a browser that reconnects sends it to the URL that it began with.
  const after = c.req.header(RESUME_HEADER) || single(parameters, 'after')
  const where = await conditionOf(exchange)
  const belongs = await followParents(access, endpoint, target.parentIds, after !== undefined)
  const watching = watchFrom(exchange, where, after)
  return eventsReply(c, settings, {
    start: await watching.started,
    changes: shownChanges(exchange, watching, belongs),
    passed: watching.passed,
    stop: () => void watching.return?.(),
  })
}

export const EVENTS: Operation = { parameters: ['filter', 'after', 'fields'], run: listen }
