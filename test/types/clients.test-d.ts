import type { Cluster, Redis } from 'ioredis'
import type { Cluster as OldCluster, Redis as OldRedis } from 'ioredis-5'
import type { Redis as Valkey, Cluster as ValkeyCluster } from 'iovalkey'
import { expectTypeOf, test } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore, type Store, type StoreOptions } from '../../src/index.js'

const notes = defineResource({ name: 'notes', schema: z.object({}) })
const rest = { namespace: 'app', resources: [notes] }

test('a client of any of the libraries is accepted', async () => {
  const redis = {} as Redis | Cluster | OldRedis | OldCluster | Valkey | ValkeyCluster
  expectTypeOf(await openStore({ ...rest, redis })).toEqualTypeOf<Store<typeof notes>>()
  const options: StoreOptions<typeof notes, Valkey> = { ...rest, redis: {} as Valkey }
  openStore(options)
  // @ts-expect-error a client's options are not a client
  openStore({ ...rest, redis: { host: 'localhost' } })
})

test('StoreOptions holds a client of the installed ioredis by default', () => {
  expectTypeOf<StoreOptions<typeof notes>['redis']>().toEqualTypeOf<string | Redis | Cluster>()
})

test("tls has Node's option names", () => {
  openStore({ ...rest, redis: 'rediss://localhost', tls: { ca: Buffer.from(''), rejectUnauthorized: false } })
  // @ts-expect-error the URL says where to connect
  openStore({ ...rest, redis: 'rediss://localhost', tls: { port: 6380 } })
})
