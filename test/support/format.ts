/**
 * The only way for a test of behaviour to look at what the store keeps in Redis, or sends there. A new stored format
 * needs a new version of this file, and of test/format. Programs that tests start import it, so it does without Vitest.
 */
export { CHUNK_BYTES } from '../../src/engine/files.js'

/** Patterns for what follows the hash tag. A key is of the first kind that matches. */
const KINDS = {
  receipts: /^\$receipts:/,
  cascade: /^\$/,
  definitions: /^[^:]+:catalogue$/,
  items: /^[^:]+:(i:|ids$)/,
  deadlines: /^[^:]+:expiry$/,
  changes: /^[^:]+:changes$/,
  files: /^[^:]+:[fch]:/,
  temporary: /^[^:]+:(tmp:|\$clock$)/,
  indexes: /^/,
}

type Kind = keyof typeof KINDS

const afterTag = (key: string) => key.slice(key.indexOf('}:') + 2)

/** What a key of a store holds. */
export function kindOf(key: string): Kind {
  return Object.entries(KINDS).find(([, pattern]) => pattern.test(afterTag(key)))[0] as Kind
}

/**
 * What Redis holds of a namespace, its partitions included. `redis` is what `useRedis` gives, or a plain client of
 * one server. Functions that take an id are for resources without partitions, unless they say otherwise.
 */
export function storedIn(redis, namespace: string, keyPrefix = '') {
  const client = typeof redis.client === 'function' ? redis : redis.client
  const keyOf = (...parts: string[]) => `${keyPrefix}{${namespace}}:${parts.join(':')}`
  const matching = async (pattern: string): Promise<string[]> =>
    (await redis.keys(`${keyPrefix}{${namespace}[/}]*`))
      .filter((key) => new RegExp(`^${pattern}`).test(afterTag(key)))
      .sort()

  /** Sorted, and without the receipts. A test may compare, count or move these keys, but not read their names. */
  const keys = async (kind?: Kind, resource = '') =>
    (await matching(resource && `${resource}:`)).filter((key) =>
      kind ? kindOf(key) === kind : kindOf(key) !== 'receipts',
    )

  /** Each partition that holds items: one of its keys other than the definition, and its ids. */
  async function partitions(resource: string) {
    const items = await matching(`${resource}:i:`)
    const bases = new Set(items.map((key) => `${key.slice(0, key.indexOf('}:'))}}:${resource}:`))
    return [...bases].map((base) => ({
      key: `${base}ids`,
      ids: items.filter((key) => key.startsWith(base)).map((key) => key.slice(`${base}i:`.length)),
    }))
  }

  return {
    keys,
    partitions,
    /** The kinds of all that is stored, in alphabetical order and without the receipts. */
    kinds: async (resource = '') => [...new Set((await keys(undefined, resource)).map(kindOf))].sort(),
    /** Sorted, and with the items that have expired but are not yet reclaimed. */
    ids: async (resource: string) => (await partitions(resource)).flatMap(({ ids }) => ids).sort(),

    /** An item's own fields, whether or not a schema has them. Only for values that are plain JSON. */
    async fields(resource: string, id: string) {
      const { $meta, $index, ...fields } = await client.hgetall(keyOf(resource, 'i', id))
      if (!$meta) throw new Error(`${resource} has no item ${id}`)
      return Object.fromEntries(Object.entries(fields).map(([name, text]) => [name, JSON.parse(text)]))
    },

    /** By id, in milliseconds. */
    async deadlines(resource: string): Promise<Record<string, number>> {
      const deadlines = {}
      for (const key of await keys('deadlines', resource)) {
        const pairs = (await client.zrange(key, 0, -1, 'WITHSCORES')).flat()
        for (let i = 0; i < pairs.length; i += 2) deadlines[pairs[i]] = Number(pairs[i + 1])
      }
      return deadlines
    },

    changeCount: (resource: string): Promise<number> => client.xlen(keyOf(resource, 'changes')),

    /** How many items have files, how many versions of files there are, and how many items have transfers under way. */
    async fileCounts(resource: string) {
      const count = async (letter) => (await matching(`${resource}:${letter}:`)).length
      return { items: await count('f'), versions: await count('c'), transfers: await count('h') }
    },

    /** How many chunks have arrived of an upload that is the resource's only version of a file. */
    uploadedChunks: async (resource: string) =>
      (await client.xlen((await matching(`${resource}:c:`))[0])) - 1,

    /** For each store that keeps receipts: how many, their bytes, and the milliseconds until they expire. */
    async receipts() {
      const describe = async (key) => ({
        owner: key,
        count: await client.hlen(key),
        bytes: await client.memory('USAGE', key),
        ttl: await client.pttl(key),
      })
      return Promise.all((await client.keys(keyOf('$receipts', '*'))).sort().map(describe))
    },

    /** Changes behind the store's back. */
    damage: {
      /** Sets or, with `undefined`, removes a field, and leaves the indices as they are. */
      setField: (resource: string, id: string, name: string, value: unknown) =>
        value === undefined
          ? client.hdel(keyOf(resource, 'i', id), name)
          : client.hset(keyOf(resource, 'i', id), name, JSON.stringify(value)),
      makeUnreadable: (resource: string, id: string, name: string) =>
        client.hset(keyOf(resource, 'i', id), name, '{broken'),
      /** Its index entries stay. */
      loseItem: (resource: string, id: string) => client.del(keyOf(resource, 'i', id)),
      /** Removes items from the list of all items, in whichever partition they are. */
      async unlist(resource: string, ids: string[]) {
        for (const { key } of await partitions(resource)) await client.zrem(key, ...ids)
      },
      /** Removes an item from the resource's only index of a number. */
      unindex: async (resource: string, id: string) => client.zrem((await matching(`${resource}:z`))[0], id),
      /** As if the owner of the cascade under way had been silent for too long. */
      lapseCascade: () => client.hset(keyOf('$cascade'), 'until', '1'),
      /** Gives a function that takes the feed back to this moment, as a failover to a lagging replica does. */
      async saveFeed(resource: string) {
        const saved = ['changes', 'catalogue'].map((name) => keyOf(resource, name))
        const dumps = await Promise.all(saved.map((key) => client.dumpBuffer(key)))
        return () => Promise.all(saved.map((key, i) => client.restore(key, 0, dumps[i], 'REPLACE')))
      },
    },
  }
}

/** What a server has done since CONFIG RESETSTAT. */
export async function workDone(client) {
  const stats = await client.info('commandstats')
  const calls = (name) => Number(new RegExp(`^cmdstat_${name}:calls=(\\d+)`, 'm').exec(stats)?.[1] ?? 0)
  return {
    scripts: calls('evalsha'),
    reclaimSteps: calls('zrangebyscore'),
    cascadeSteps: calls('zrevrange'),
    /** Reads by listeners that had fallen behind. */
    feedCatchUps: calls('xrange'),
    /** Counts of the items that have some value. */
    valueCounts: calls('scard'),
  }
}

/** Patterns that find a request in the text of its arguments. */
export const REQUESTS = {
  /** Any step of a long cascade. */
  cascadeStep: /"token"/,
  /** The steps that name the items to delete. The deletion can still be taken back. */
  cascadeNaming: /"roots"/,
  /** The step after which it cannot. */
  cascadeCommit: /"seal"/,
  reclaim: /"limit":200/,
  /** A new listener asks where the feed ends. */
  feedStart: /xrevrange/,
}

/** Patterns that find a reply in the text that Redis sends. */
export const REPLIES = {
  lostRace: /"changed"/,
  /** An answer to a step of an upload, and none of those that open a connection. */
  uploadStep: /^\$\d+\r\n(\[|\d+-0)|^-ERR/,
}

/** The Redis commands that only some features need. */
export const COMMANDS = {
  check: ['getbit', 'hscan', 'scan', 'sismember', 'zscan'],
  feedAndFiles: 'xadd xrange xrevrange xread xlen persist pttl hvals zremrangebyscore'.split(' '),
  feedReads: ['xrange', 'xread', 'xrevrange'],
  /** A store opens without these, whatever its resources are. */
  optional: ['info', 'time', 'wait', 'xread', 'xrevrange'],
  /** Queries write their temporary keys with these. */
  temporaryKeys: ['bitop', 'del'],
  feedAppend: 'xadd',
  /** A listener that waits is blocked in this. */
  feedWait: 'xread',
}

/**
 * How many changes Redis counts for a refused write that leaves a receipt (HSET and PEXPIRE), or that reads the clock
 * from a key (SET and DEL).
 */
export const CHANGES_OF_A_REFUSAL = 2
