/** States of the forum that several tests start from. */
import { defineResource } from '../../src/index.js'
import { clientOf } from '../faults/servers.js'
import { times } from '../support/store.js'
import { FORUM, pins } from './forum.js'

export async function addPins(forum) {
  await forum.members.insert({ id: 'ada' })
  await forum.topics.insert({ id: 't', author: 'ada' })
  await forum.pins.insertMany(times(2, () => ({ topic: 't', text: 'same' })))
  return forum
}

export const cascadingPins = (more = {}) =>
  defineResource({ ...pins, references: { topic: { to: 'topics', onDelete: 'cascade' } }, ...more })

/** Opens the forum again, through a client that aborts the signal when a script's request matches. */
export async function abortingAt(redis, forum, pattern) {
  const client = clientOf(redis.url)
  const other = await forum.reopen(FORUM, { redis: client })
  const controller = new AbortController()
  const evalsha = client.evalsha.bind(client)
  client.evalsha = (...args) => {
    if (pattern.test(args.join())) controller.abort()
    return evalsha(...args)
  }
  return { other, signal: controller.signal }
}
