/** The least that any page can cost: a fixed script reads known hashes, and Node parses the reply. */
import type { Redis } from 'ioredis'
import { itemKey, resourceKeys } from '../../src/engine/format/keys.js'
import type { Setup } from '../orders.js'
import type { Answer, Ask } from '../workload.js'

const READ = `
local rows = {}
for i, key in ipairs(KEYS) do
  rows[i] = table.concat(redis.call('HMGET', key, unpack(ARGV)), ',')
end
return '[[' .. table.concat(rows, '],[') .. ']]'`

const FIELDS = ['$meta', 'customer', 'status', 'country', 'total', 'placed', 'gift', 'name', 'note']

export function hashKey(setup: Setup, id: string): string {
  return itemKey(resourceKeys(setup.name, 'orders'), id)
}

export async function askFloor(client: Redis, setup: Setup, known: Answer): Promise<Ask> {
  const sha = (await client.script('LOAD', READ)) as string
  const keys = known.items.map(({ id }) => hashKey(setup, id))
  return async () => {
    JSON.parse((await client.evalsha(sha, keys.length, ...keys, ...FIELDS)) as string)
    return known
  }
}
