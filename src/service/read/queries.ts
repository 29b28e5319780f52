/** Joins a caller's query with the hooks and the scope, and runs it. The items still hold their hidden fields. */

import { notFoundError } from '../../errors.js'
import { allOf, type Condition, EVERYTHING, hasId } from '../../query/conditions.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseFields } from '../../query/projection.js'
import { FIND, type ParsedQuery, parseQuery, type QueryLimits, queryOf } from '../../query/query.js'
import type { Page } from '../../query/types.js'
import type { Doc } from '../../schema/values/documents.js'
import { canExist } from '../../schema/values/ids.js'
import { type ClientFilter, type ClientQuery, checkClientQuery, joinFilters } from '../client-query.js'
import { type QueryHookName, runAfterFind, runQueryHooks } from '../hooks.js'
import type { Rules } from '../rules.js'
import { type ResourceContext, requireInScope, type SessionOptions } from '../session.js'

export type ListPage = Page<Doc> & Pick<ClientQuery, 'limit' | 'offset'>

interface PreparedQuery extends Pick<ClientQuery, 'limit' | 'offset'> {
  /** The whole condition. */
  where(): Condition
  /** The whole query. The store calls it inside its operation, so that an invalid query is published on the diagnostics channel. */
  parse(): ParsedQuery
}

const IDS_PER_QUERY = 5000

function fieldsToRead({ hooks }: Rules, fields: ClientQuery['fields']): ClientQuery['fields'] {
  return hooks.afterFind ? undefined : fields
}

/** Runs the hooks. The scope is added after them, so no hook can lift it. */
export async function prepareQuery(
  context: ResourceContext,
  query: ClientQuery,
  limits: QueryLimits,
  hook: QueryHookName = 'beforeFind',
): Promise<PreparedQuery> {
  const { rules, scope } = context
  const { visible, hooks } = rules
  const { filter, within, after, total } = query
  if (hooks[hook]) checkClientQuery(visible, query)
  const hooked = hooks[hook] && (await runQueryHooks(context, hook, filter?.given ?? {}, query))
  // A page keeps its size if a hook removes the limit. A clear needs none.
  const { sort, offset, limit = hook === 'beforeFind' ? query.limit : undefined } = hooked ?? query
  const where = (): Condition => {
    const asked = hooked?.where ?? filter?.parse(visible) ?? EVERYTHING
    return allOf([asked, within ? parseFilter(rules.model, within) : EVERYTHING, scope.where])
  }
  const parse = (): ParsedQuery => {
    try {
      const fields = fieldsToRead(rules, query.fields)
      return { ...parseQuery(visible, { sort, limit, offset, after, total, fields }, limits), where: where() }
    } catch (error) {
      checkClientQuery(visible, query)
      throw error
    }
  }
  return { where, parse, limit, offset }
}

/** The page says which limit and offset the hooks left. */
export async function findPage(context: ResourceContext, query: ClientQuery): Promise<ListPage> {
  const { parse, limit, offset } = await prepareQuery(context, query, FIND)
  const page = await context.collection.reader.find(parse, context.session.options)
  if (context.rules.hooks.afterFind) page.items = await runAfterFind(context, page.items)
  return Object.assign(page, { limit, offset })
}

/** Splits the distinct ids that an item could have into lists that fit a query. */
export function idBatchesOf(ids: Iterable<string>): string[][] {
  const distinct = [...new Set(ids)].filter(canExist)
  return Array.from({ length: Math.ceil(distinct.length / IDS_PER_QUERY) }, (_, i) =>
    distinct.slice(i * IDS_PER_QUERY, (i + 1) * IDS_PER_QUERY),
  )
}

/** Finds among the matches of `where`, which no hook can widen. `shown` is the same filter, for the hooks to see. */
async function findAmong(
  context: ResourceContext,
  where: Condition,
  shown: Doc,
  { filter, fields, limit }: ClientQuery & { readonly limit: number },
  options: SessionOptions,
): Promise<Doc[]> {
  const { rules, scope, collection } = context
  const own = filter?.parse(rules.visible) ?? EVERYTHING
  const given = filter ? joinFilters([shown, filter.given]) : shown
  const hooked = rules.hooks.beforeFind && (await runQueryHooks(context, 'beforeFind', given, { limit }))
  const paths = fieldsToRead(rules, fields)
  const projection = paths && parseFields(rules.model, paths)
  const query = queryOf(allOf([where, hooked?.where ?? own, scope.where]), { projection, limit })
  return runAfterFind(context, (await collection.reader.find(query, options)).items)
}

export type ItemQuery = Pick<ClientQuery, 'filter' | 'fields'>

/** Like the store's `get`, it reads from the primary. */
export async function findByIds(
  context: ResourceContext,
  ids: Iterable<string>,
  query: ItemQuery = {},
): Promise<Doc[]> {
  const options = { ...context.session.options, fromPrimary: true }
  const lists = idBatchesOf(ids).map(($in) => {
    const shown = { id: $in.length === 1 ? $in[0] : { $in } }
    return findAmong(context, hasId($in), shown, { ...query, limit: $in.length }, options)
  })
  return (await Promise.all(lists)).flat()
}

export async function getItem(context: ResourceContext, id: string, query: ItemQuery): Promise<Doc> {
  const { session, rules, collection } = context
  if (!query.filter && !query.fields && !rules.hooks.beforeFind && !rules.hooks.afterFind) {
    return requireInScope(context, id, await collection.reader.get(id, session.options))
  }
  const [item] = await findByIds(context, [id], query)
  if (!item) throw notFoundError(rules.model, id)
  return item
}

export async function anyMatches(context: ResourceContext, filter: Doc): Promise<boolean> {
  const where = parseFilter(context.rules.visible, filter)
  const found = await findAmong(context, where, filter, { fields: ['id'], limit: 1 }, context.session.options)
  return found.length > 0
}

/** Whether the find hooks, if there are any, let the caller read this item with this filter. */
export async function passesFindHooks(
  context: ResourceContext,
  id: string,
  filter?: ClientFilter,
): Promise<boolean> {
  const { beforeFind, afterFind } = context.rules.hooks
  return (!beforeFind && !afterFind) || (await findByIds(context, [id], { filter })).length > 0
}
