import { afterEach, expect } from 'vitest'
import { type ErrorCode, type Handler, openStore, type Resource, ResourceError } from '../../src/index.js'
import { ON_CLUSTER } from './clients.js'
import { CHANGES_OF_A_REFUSAL, storedIn } from './format.js'
import { PROVIDER } from './providers.js'
import { useRedis } from './server.js'

/** Gives the enclosing file a server, and each resource that a test opens a namespace of its own. */
export function useStores() {
  const redis = useRedis()
  const stores: { close(): Promise<void> }[] = []

  afterEach(() => Promise.all(stores.splice(0).map((store) => store.close())))

  async function connect<R extends Resource>(resource: R, namespace: string): Promise<Handler<R>> {
    const store = await openStore({ redis: redis.target(), namespace, resources: [resource] })
    stores.push(store)
    return store.handler(resource.name) as Handler<R>
  }

  async function open<R extends Resource>(resource: R) {
    const namespace = await redis.namespace()
    return {
      handler: await connect(resource, namespace),
      /** The same data through a second store, with a connection of its own. */
      reopen: <N extends Resource = R>(changed: N = resource as Resource as N) => connect(changed, namespace),
      stored: storedIn(redis, namespace),
    }
  }

  /** A counter from the server's INFO. */
  async function counter(name: string): Promise<number> {
    const found = new RegExp(`^${name}:(\\d+)`, 'm').exec(await redis.client.info())
    if (!found) throw new Error(`INFO has no ${name}`)
    return Number(found[1])
  }

  /** Expects a call to fail, at these paths and with this remedy if given, and to change nothing in Redis. */
  async function expectRefused(call: () => Promise<unknown>, code: ErrorCode, path?: string, remedy = /./) {
    const changes = await counter('rdb_changes_since_last_save')
    const error = await call().then(
      () => expect.unreachable(`the call succeeded instead of failing with ${code}`),
      (reason: unknown) => reason,
    )
    expect(error).toBeInstanceOf(ResourceError)
    expect(error).toMatchObject({ code, message: expect.stringMatching(remedy), outcomeUnknown: false })
    if (path !== undefined) expect(Object.keys((error as ResourceError).issues ?? {})).toContain(path)
    // A Cluster client resends unasked, so there a refusal leaves a receipt.
    // Without TIME, a write reads the clock from a key.
    expect(ON_CLUSTER || PROVIDER?.denied.includes('time') ? [0, CHANGES_OF_A_REFUSAL] : [0]).toContain(
      (await counter('rdb_changes_since_last_save')) - changes,
    )
  }

  return { redis, open, counter, expectRefused }
}

export function idsOf(page: { items: { id: string }[] }): string[] {
  return page.items.map((item) => item.id)
}

export function times<T>(count: number, make: (i: number) => T): T[] {
  return Array.from({ length: count }, (_, i) => make(i))
}

/** An id whose byte order is the number's order. */
export function idAt(i: number): string {
  return String(i).padStart(5, '0')
}

/** Inserts more items than one call takes. */
export async function load<T>(handler: { insertMany(list: T[]): Promise<unknown> }, list: NoInfer<T>[]) {
  for (let i = 0; i < list.length; i += 1000) await handler.insertMany(list.slice(i, i + 1000))
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const list: T[] = []
  for await (const item of items) list.push(item)
  return list
}
