import { expect, onTestFinished } from 'vitest'
import { openStore } from '../../src/index.js'
import { tuningOf } from './engine.js'
import { storedIn } from './format.js'
import { useRedis } from './server.js'

/** Gives the enclosing file a server, and each test a namespace for several resources. */
export function useSpaces() {
  const redis = useRedis()

  async function open(resources, options = {}) {
    const namespace = options.namespace ?? (await redis.namespace())
    const store = await openStore({
      redis: redis.target(),
      resources,
      timeout: 30_000,
      ...options,
      namespace,
    })
    onTestFinished(() => store.close())
    return {
      ...Object.fromEntries(resources.map(({ name }) => [name, store.handler(name)])),
      store,
      namespace,
      stored: storedIn(redis, namespace),
      tuning: tuningOf(store),
      reopen: (others = resources, more = {}) => open(others, { ...more, namespace }),
      expectSound: async () => expect(await store.check()).toEqual({ ok: true, problems: [] }),
    }
  }

  /** Waits until the server's clock has moved on by some milliseconds. */
  async function pass(milliseconds) {
    const now = async () => redis.client.time().then(([seconds, micros]) => seconds * 1000 + micros / 1000)
    const end = (await now()) + milliseconds
    while ((await now()) <= end) await new Promise((resolve) => setTimeout(resolve, 5))
  }

  return { redis, open, pass }
}

export function codeOf(promise) {
  return promise.then(
    () => 'ok',
    (error) => error.code ?? error,
  )
}
