/**
 * The calls of one caller on one resource. This is the only way out of the service: the other files return stored
 * items and the store's errors, and this one removes what is hidden from both.
 */

import type { Explanation, ItemVersion } from '../engine/engine.js'
import { ResourceError } from '../errors.js'
import { parseAggregation } from '../query/aggregate.js'
import { pathsRead } from '../query/conditions.js'
import { FIND, ITERATE, type ParsedQuery } from '../query/query.js'
import { isHidden, withoutHidden } from '../schema/model/hidden.js'
import type { Doc } from '../schema/values/documents.js'
import type { ClientFilter, ClientQuery } from './client-query.js'
import { type ServiceFiles, serviceFilesOf } from './files.js'
import { concealConstraint, concealUnsentFields } from './hidden.js'
import { runAfterFind } from './hooks.js'
import { checkParents } from './parents.js'
import { type ChangeStream, checkViewOfChanges, openChangeStream } from './read/changes.js'
import { applyView, type EmbedLimits } from './read/embedding.js'
import { type IndexStatus, readIndexStatus } from './read/index-status.js'
import { anyMatches, findPage, getItem, type ItemQuery, type ListPage, prepareQuery } from './read/queries.js'
import type { View } from './read/view.js'
import { type Rules, withAncestors } from './rules.js'
import { contextOf, type ResourceContext, type SessionOptions, type SessionState } from './session.js'
import type { ClientPatch } from './write/patches.js'
import type { DeleteOptions, InsertOptions, ItemWriteOptions, WriteCallContext } from './write/writes.js'
import { clearItems, deleteItem, insertItems, replaceItem, updateItem } from './write/writes.js'

type GroupQuery = Pick<ClientQuery, 'filter' | 'limit'> & { readonly groupBy: string }

export async function openHandler(
  session: SessionState,
  rules: Rules,
  parentIds: readonly string[],
): Promise<ServiceHandler> {
  if (rules.parent && parentIds.length !== withAncestors(rules).length - 1) {
    throw new Error(`${rules.model.name} needs one id for each parent`)
  }
  try {
    const context = await contextOf(session, rules, parentIds)
    return new ServiceHandler(context, rules.parent ? await checkParents(context) : [])
  } catch (error) {
    throw concealConstraint(rules.model, error, session.service.hiddenReferences)
  }
}

export class ServiceHandler {
  readonly #context: WriteCallContext

  constructor(context: ResourceContext, parents: readonly ItemVersion[]) {
    this.#context = Object.assign(context, { parents })
  }

  readonly #show = (item: Doc): Doc => withoutHidden(this.#context.rules.model, item)

  readonly #conceal = (error: unknown): never => {
    const { rules, session } = this.#context
    throw concealConstraint(rules.model, error, session.service.hiddenReferences)
  }

  #concealWrite(sent: unknown): (error: unknown) => never {
    const { rules, session } = this.#context
    return (error) =>
      this.#conceal(
        session.service.concealsUnsentFields ? concealUnsentFields(rules.model, error, sent) : error,
      )
  }

  /** Fails with `not_found` if the item is missing, is out of scope, or does not match the filter. */
  get(id: string, query: ItemQuery = {}): Promise<Doc> {
    return getItem(this.#context, id, query).then(this.#show, this.#conceal)
  }

  find(query: ClientQuery = {}): Promise<ListPage> {
    return findPage(this.#context, query).then(
      (page) => Object.assign(page, { items: page.items.map(this.#show) }),
      this.#conceal,
    )
  }

  /** Whether `find` would return any item for this filter. */
  readonly exists = (filter: Doc): Promise<boolean> => anyMatches(this.#context, filter).catch(this.#conceal)

  /** For the calls that return no items. They run `beforeFind`, but not `afterFind`. */
  #summarize<T>(
    query: ClientQuery,
    run: (parse: () => ParsedQuery, options: SessionOptions) => Promise<T>,
  ): Promise<T> {
    return prepareQuery(this.#context, query, FIND)
      .then(({ parse }) => run(parse, this.#context.session.options))
      .catch(this.#conceal)
  }

  count(filter?: ClientFilter): Promise<number> {
    return this.#summarize({ filter }, (parse, options) =>
      this.#context.collection.reader.count(() => parse().where, options),
    )
  }

  /** Counts the matches by their value at `groupBy`, largest count first. */
  aggregate({ filter, groupBy, limit }: GroupQuery): Promise<{ value: unknown; count: number }[]> {
    const { collection, rules } = this.#context
    return this.#summarize({ filter }, async (parse, options) => {
      const rows = await collection.reader.aggregate(() => {
        const { where } = parse()
        const aggregation = parseAggregation(rules.visible, { groupBy, limit })
        return { ...aggregation, query: { ...aggregation.query, where } }
      }, options)
      return rows.map(({ value, count }) => ({ value, count }))
    })
  }

  /** The plan and the advice name no hidden index. */
  explain(query: ClientQuery = {}): Promise<Explanation> {
    const { collection, rules } = this.#context
    return this.#summarize(query, (parse, options) =>
      collection.visibleReader.explain(() => {
        const parsed = parse()
        if (!pathsRead(parsed.where).some((path) => isHidden(rules.model, path.join('.')))) return parsed
        const message = 'the plan would show a hidden condition of your scope or of a hook'
        throw new ResourceError('forbidden', message)
      }, options),
    )
  }

  /** The stored indices, without those on hidden paths. `total` is the number of items. */
  indexes(total: number): Promise<IndexStatus[]> {
    return readIndexStatus(this.#context.collection, total, this.#context.session.options.signal)
  }

  /** Yields every match, read in batches. `afterFind` gets one item at a time. */
  async *iterate(
    query: ClientQuery = {},
    signal = this.#context.session.options.signal,
  ): AsyncGenerator<Doc, void> {
    const context = this.#context
    try {
      const { parse } = await prepareQuery(context, query, ITERATE)
      const options = { ...context.session.options, signal }
      for await (const item of context.collection.reader.iterate(parse, options)) {
        if (context.rules.hooks.afterFind) yield* (await runAfterFind(context, [item])).map(this.#show)
        else yield this.#show(item)
      }
    } catch (error) {
      this.#conceal(error)
    }
  }

  /** `after` is the cursor of a change. The view, if there is one, is applied to each item. */
  async watch(
    query: ClientQuery = {},
    embedding?: { view: View; limits: EmbedLimits },
  ): Promise<ChangeStream> {
    checkViewOfChanges(embedding?.view)
    const show = async (item: Doc): Promise<Doc> => {
      const shown = this.#show(item)
      return embedding ? ((await this.embed([shown], embedding.view, embedding.limits))[0] as Doc) : shown
    }
    return openChangeStream(this.#context, query, show, this.#conceal).catch(this.#conceal)
  }

  /** Applies a view to items that this handler has returned. */
  embed(items: readonly Doc[], view: View, limits: EmbedLimits): Promise<Doc[]> {
    return applyView(this.#context.session, items, view, limits).catch(this.#conceal)
  }

  insert(body: unknown, options: InsertOptions = {}): Promise<Doc> {
    return insertItems(this.#context, [body], false, options).then(
      ([item]) => this.#show(item as Doc),
      this.#concealWrite(body),
    )
  }

  /** Inserts all of the items, or none. */
  insertMany(bodies: readonly unknown[], options: InsertOptions = {}): Promise<Doc[]> {
    return insertItems(this.#context, bodies, true, options).then(
      (items) => items.map(this.#show),
      this.#conceal,
    )
  }

  update(id: string, patch: ClientPatch, options: ItemWriteOptions = {}): Promise<Doc> {
    return updateItem(this.#context, id, patch, options).then(this.#show, this.#concealWrite(patch.body))
  }

  /** Creates the item if it is missing, unless `id` is read-only. */
  replace(
    id: string,
    body: unknown,
    options: ItemWriteOptions & InsertOptions = {},
  ): Promise<{ item: Doc; created: boolean }> {
    return replaceItem(this.#context, id, body, options).then(
      ({ item, created }) => ({ item: this.#show(item), created }),
      this.#concealWrite(body),
    )
  }

  /** Returns the deleted item if it had to be read, which it always is for a precondition. */
  delete(id: string, options: DeleteOptions = {}): Promise<Doc | undefined> {
    return deleteItem(this.#context, id, options).then((item) => item && this.#show(item), this.#conceal)
  }

  /** Deletes the matches, and returns their number. */
  clear(query: ClientQuery & { readonly filter: ClientFilter }): Promise<number> {
    return clearItems(this.#context, query).catch(this.#conceal)
  }

  get files(): ServiceFiles {
    return serviceFilesOf(this.#context, this.#conceal)
  }
}
