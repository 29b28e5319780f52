/** Every way to read the item `a` of the resource `things`, edit it, and write it back. */
import { Hono } from 'hono'
import { adminRouter } from 'redis-resources/admin'
import { restRouter } from 'redis-resources/rest'
import { expect } from 'vitest'
import { clientOf, JSON_PATCH, MERGE_PATCH } from '../rest/api.js'
import { things as resourceOf } from './things.js'

const asJson = (value) => JSON.parse(JSON.stringify(value, (_, v) => (typeof v === 'bigint' ? String(v) : v)))

/** Each takes `edit`, a function from the item as it was read, and fails with the `issues` of a refusal. */
export function routesOf(store) {
  const things = store.handler('things')
  const send = clientOf(
    new Hono()
      .route('/plain', restRouter(store, { things: {} }))
      .route(
        '/hooked',
        restRouter(store, { things: { hooks: { beforeUpdate: (_, data) => ({ ...data }) } } }),
      )
      .route('/admin', adminRouter(store, { authorize: () => true })),
  )
  const http =
    (method, base, headers = {}, bodyOf = (item) => item) =>
    async (edit) => {
      const path = `${base}/things/a`
      const { status, body } = await send(method, path, bodyOf(edit((await send('GET', path)).body)), headers)
      if (status !== 200)
        throw Object.assign(new Error(body.message), { code: body.error, issues: body.issues })
    }
  const inTransaction = (call) => (edit) =>
    store.transaction(async (tx) =>
      tx.handler('things')[call]('a', edit(await tx.handler('things').get('a'))),
    )
  return {
    replace: async (edit) => things.replace('a', edit(await things.get('a'))),
    update: async (edit) => things.update('a', edit(await things.get('a'))),
    'update with a function': (edit) => things.update('a', edit),
    'replace under ifMatch': async (edit) => {
      const { _etag, ...item } = edit(await things.get('a'))
      return things.replace('a', item, { ifMatch: _etag })
    },
    'replace in a transaction': inTransaction('replace'),
    'update in a transaction': inTransaction('update'),
    'replace with a copy from JSON': async (edit) => things.replace('a', edit(asJson(await things.get('a')))),
    PUT: http('PUT', '/plain'),
    'PUT without system fields': http('PUT', '/plain', {}, ({ created, updated, _etag, ...item }) => item),
    'PUT with a hook': http('PUT', '/hooked'),
    PATCH: http('PATCH', '/plain'),
    'merge patch': http('PATCH', '/plain', MERGE_PATCH),
    'JSON Patch': http('PATCH', '/plain', JSON_PATCH, (value) => [{ op: 'replace', path: '', value }]),
    'the admin router': http('PUT', '/admin/api'),
  }
}

export const content = ({ updated, _etag, ...rest }) => rest

/** Stores `input` afresh for each route, and gives the item after the edit, or the path of its refusal. */
async function outcomesOf(open, shape, input, edit) {
  const space = await open([resourceOf(shape)])
  const outcomes = []
  for (const [route, writeBack] of Object.entries(routesOf(space.store))) {
    const stored = await space.things.replace('a', input, { upsert: true })
    const error = await writeBack(edit).then(
      () => undefined,
      (failure) => failure,
    )
    const { id, created, ...after } = content(await space.things.get('a'))
    if (error) expect({ id, created, ...after }, route).toEqual(content(stored))
    outcomes.push([route, error ? { refused: Object.keys(error.issues ?? {}) } : after])
  }
  return outcomes
}

/** Gives a check that an edit has one outcome on every route. */
export const everywhereIn = (open) => async (shape, input, edit, outcome) => {
  const outcomes = await outcomesOf(open, shape, input, edit)
  expect(outcomes).toEqual(outcomes.map(([route]) => [route, outcome]))
}
