/** Writes a new fixture: `npm run build && npx tsx test/promises/save-fixture.ts test/fixtures/format-N`. */
import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { defineResource, openStore } from 'redis-resources'
import { startLocalRedis } from 'redis-resources/local'
import club, { MEMBERS, members, PHOTO, posts, tallies, visits } from './club.js'
import { saveKeys } from './keyspace.js'

const folder = process.argv[2]
mkdirSync(folder)
const save = (name, text) => writeFileSync(join(folder, name), text)
const many = (count, make) => Array.from({ length: count }, (_, i) => make(i))

const { url } = await startLocalRedis()
const client = new Redis(url, { protocol: 2 })
const resources = [members, posts, visits, defineResource({ ...tallies, sortable: [] })]
const store = await openStore({ ...club, resources, redis: client })
const [people, writings] = [store.handler('members'), store.handler('posts')]

const changes = people.watch()
await people.insertMany(MEMBERS.map((member) => ({ ...member, paid: false })))
for (const { id, paid } of MEMBERS) await people.update(id, { paid })
await people.files.write('ada', 'photo', new Uint8Array(PHOTO), { contentType: 'image/png' })
await writings.insert({ id: 'first', author: 'ada', readers: ['cy', 'di'] })
await writings.insert({ id: 'reply', author: 'cy', parent: 'first' })
await store.handler('visits').insertMany(
  many(9, (n) => ({ id: `v${n}`, n })),
  { atomic: false },
)

for (const name of ['members', 'posts', 'visits']) {
  const words = ['export', name, '--config', 'test/promises/club.ts', '--redis', url]
  save(`${name}.ndjson`, execFileSync(process.execPath, ['dist/cli/main.js', ...words]))
}
const cursors = {
  page: (await people.find({ sort: '-score,name', limit: 2 })).next,
  feed: (await changes.next()).value.cursor,
}
save('cursors.json', `${JSON.stringify(cursors)}\n`)

// What a crash leaves: a build that is half done, an expired item, and a long deletion under way.
await (await openStore({ ...club, resources, redis: client, pruneIndexes: true })).close()
await store.handler('tallies').insertMany(many(210, (n) => ({ id: `${n}`, n })))
await people.insert({ id: 'leaver', name: 'Leaver', email: 'leaver@example.com', paid: false })
await writings.insertMany(many(250, (n) => ({ id: `${n}`, author: 'leaver' })))
const onProgress = ({ done, total }) => {
  if (done === total) throw new Error('cut off')
}
await openStore({ ...club, redis: client, onProgress }).catch(() => undefined)
await store.handler('visits').insert({ id: 'expired', n: 99 }, { ttl: 0.001 })
const [hash] = await client.keys('*:i:expired')
const deadline = JSON.parse(await client.hget(hash, '$meta')).at(-1)
const evalsha = client.evalsha.bind(client)
client.evalsha = async (...args) => {
  const job = JSON.parse(await client.hget('{club}:$cascade', 'state'))
  if (job?.phase !== 'delete') return evalsha(...args)
  // The deadline is moved far back, so that it has passed by any machine's clock.
  save('keys.ndjson', (await saveKeys(client)).replaceAll(deadline, '1000000000000'))
  process.exit()
}
await people.delete('leaver')
throw new Error('the deletion was not a long one')
