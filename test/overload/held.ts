import { expect } from 'vitest'
import { startProxy } from '../faults/proxy.js'

/** A proxy that can keep requests from Redis for a while, and counts the scripts that it has been sent. */
export async function holdingProxy(url) {
  const proxy = await startProxy(url)
  let sent = ''
  let held = Promise.resolve()
  let release = () => {}
  const hold = () => {
    sent = ''
    held = new Promise((resolve) => {
      release = resolve
    })
  }
  proxy.onRequest = (chunk, link) => {
    sent += chunk.toString('latin1')
    void held.then(() => link.toServer(chunk))
  }
  return {
    url: proxy.url,
    hold,
    release: () => release(),
    /** All that has arrived since `hold`. */
    sent: () => sent,
    scripts: () => sent.match(/\r\nevalsha\r\n/g)?.length ?? 0,
  }
}

export function times(count, make) {
  return Array.from({ length: count }, (_, i) => make(i))
}

/** How many of the calls ended in each way, such as `{ ok: 1, 'timeout, unknown': 2 }`. */
export async function outcomesOf(calls) {
  const counts = {}
  for (const { status, reason } of await Promise.allSettled(calls)) {
    const name = status === 'fulfilled' ? 'ok' : `${reason.code}${reason.outcomeUnknown ? ', unknown' : ''}`
    counts[name] = (counts[name] ?? 0) + 1
  }
  return counts
}

/** Waits until some scripts have reached the proxy, and gives any further ones time to arrive. */
export async function expectScripts(proxy, count) {
  await expect.poll(proxy.scripts).toBeGreaterThanOrEqual(count)
  await new Promise((resolve) => setTimeout(resolve, 50))
  expect(proxy.scripts()).toBe(count)
}
