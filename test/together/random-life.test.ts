import { text as textOf } from 'node:stream/consumers'
import { expect, it } from 'vitest'
import { cutAtRandom, startProxy } from '../faults/proxy.js'
import { useSpaces } from '../support/space.js'
import { collect, times } from '../support/store.js'
import { FORUM } from './forum.js'

const { redis, open, pass } = useSpaces()
const NAMES = FORUM.map(({ name }) => name)
const WORDS = ['red', 'green', 'blue', 'crème']
const REFUSALS = ['not_found', 'conflict', 'reference_violation', 'limit_exceeded']
const SHORT_LIFE = 0.03
const STEPS = 200

/** Makes one random write at a time, on few enough ids that the writes keep meeting. */
function actorOf(forum, seed) {
  let state = seed
  const below = (count) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * count)
  }
  const pick = (list) => list[below(list.length)]
  const anyId = () => pick(['a', 'b', 'c:d', '{e}', 'f\tg', 'catalogue'])
  const life = () => ({ ttl: pick([undefined, undefined, undefined, null, SHORT_LIFE, 3600]) })
  const fields = {
    members: () => ({ email: pick([undefined, 'x', 'X', 'y', 'z']), role: pick(['a', 'b']) }),
    topics: () => ({
      author: anyId(),
      readers: times(below(3), anyId),
      parent: pick([undefined, undefined, anyId()]),
      rank: pick([undefined, null, 1, 2]),
    }),
    pins: () => ({ topic: anyId() }),
    visits: () => ({ long: below(2) === 0 }),
  }
  const data = (name) => ({ ...fields[name](), text: `${pick(WORDS)} ${pick(WORDS)}` })
  const singles = [
    (handler, name) => handler.insert({ ...data(name), id: anyId() }, life()),
    (handler, name) => handler.replace(anyId(), data(name), { upsert: true, ...life() }),
    (handler, name) => handler.replace(anyId(), data(name), { upsert: true }),
    (handler, name) => handler.update(anyId(), data(name), life()),
    (handler) => handler.update(anyId(), () => ({ text: pick(WORDS) })),
    (handler) => handler.delete(anyId()),
  ]
  const upload = (handler) => {
    const id = anyId()
    return handler.files.write(id, 'blob', Buffer.from(id))
  }
  const transaction = () =>
    forum.store.transaction(async (tx) => {
      for (const name of times(3, () => pick(NAMES.slice(0, 3)))) {
        await pick(singles)(tx.handler(name), name).catch(refused)
      }
    })
  const seldom = [
    (handler) => handler.clear({ filter: { $text: pick(WORDS) }, limit: pick([undefined, 1]) }),
    (handler) => handler.migrate((item) => ({ ...item, text: pick(WORDS) })),
    (handler) => handler.files.delete(anyId(), 'blob'),
  ]
  const all = [...singles, upload, upload, transaction, (handler) => pick(seldom)(handler)]
  return () => {
    const name = pick([...NAMES, 'members', 'topics'])
    return pick(all)(forum[name], name).then(() => 1, refused)
  }
}

function refused(error) {
  if (REFUSALS.includes(error.code)) return 0
  throw error
}

/** What a listener would hold, who applies each change to a copy and takes none that cannot be. */
function mirrorOf(changes) {
  const mirror = { items: new Map(), faults: [] }
  const follow = async () => {
    for await (const { type, id, item } of changes) {
      const known = mirror.items.get(id)
      const gone = type === 'delete' || type === 'expire'
      if ((type === 'insert') === !!known || (gone && known._etag !== item._etag))
        mirror.faults.push({ type, item, known })
      if (gone) mirror.items.delete(id)
      else mirror.items.set(id, item)
    }
  }
  follow().catch((error) => mirror.faults.push(error))
  return mirror
}

const byId = (items) => new Map(items.map((item) => [item.id, item]))

async function expectCoherent(forum, mirrors) {
  for (const name of NAMES) {
    const items = await collect(forum[name].iterate())
    for (const word of WORDS) {
      const found = await forum[name].find({ filter: { $text: word } })
      expect(found.items).toEqual(items.filter(({ text }) => text.includes(word)))
    }
    for (const { id } of items) {
      const file = await forum[name].files.read(id, 'blob')
      if (file) expect(await textOf(file.stream)).toBe(id)
    }
    if (!mirrors[name]) continue
    await expect.poll(() => mirrors[name].items).toEqual(byId(items))
    expect(mirrors[name].faults).toEqual([])
  }
  // An expired item that a `restrict` would have kept leaves its referrers as they are.
  const { problems } = await forum.store.check()
  expect(problems.filter(({ kind }) => kind !== 'dangling_reference')).toEqual([])
}

it.each([
  ['in single steps', 8000, 0],
  ['when every cascade is a long one', 30, 0],
  ['while connections are cut', 8000, 0.02],
  ['with long cascades while connections are cut', 30, 0.02],
])('keeps indices, feeds and files in step through racing writes, %s', async (title, budget, cuts) => {
  const forum = await open(FORUM)
  const proxy = await startProxy(redis.url)
  const writers = [await forum.reopen(), await forum.reopen(FORUM, { redis: proxy.url })]
  const mirrors = Object.fromEntries(NAMES.slice(0, 3).map((name) => [name, mirrorOf(forum[name].watch())]))
  const seed = title.length
  cutAtRandom(proxy, seed, cuts)
  const work = async (writer, i) => {
    writer.tuning.budget = budget
    const act = actorOf(writer, seed * 10 + i)
    let landed = 0
    for (let step = 0; step < STEPS; step++) landed += await act()
    return landed
  }
  const landed = await Promise.all([...writers, ...writers].map(work))
  expect(Math.min(...landed)).toBeGreaterThan(STEPS / 4)
  proxy.heal()

  await pass(SHORT_LIFE * 1000)
  const stored = async () => (await Promise.all(NAMES.map(forum.stored.ids))).flat().length
  const unreclaimed = async () => {
    const counts = await Promise.all(NAMES.map((name) => forum[name].count()))
    return (await stored()) - counts.reduce((sum, count) => sum + count)
  }
  await expect.poll(unreclaimed).toBe(0)
  await expectCoherent(forum, mirrors)

  for (const name of NAMES.toReversed()) await forum[name].clear({ filter: {} })
  await expectCoherent(forum, mirrors)
  expect(await forum.stored.kinds()).toEqual(['changes', 'definitions'])
})
