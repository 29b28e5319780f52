/** Deletes the user `ada`, and dies without warning after a given number of the cascade's steps. */

import { openStore } from '../../src/index.js'
import { clientFor } from '../support/clients.js'
import { REQUESTS } from '../support/format.js'
import { BLOG } from './blog.js'

const [url, namespace, steps] = process.argv.slice(2)
const redis = clientFor(url)
const store = await openStore({ redis, namespace, resources: BLOG, timeout: 30_000 })
const evalsha = redis.evalsha.bind(redis)
let taken = 0
redis.evalsha = (...args) => {
  if (REQUESTS.cascadeStep.test(args.join()) && taken++ === Number(steps))
    process.kill(process.pid, 'SIGKILL')
  return evalsha(...args)
}
await store.handler('users').delete('ada')
await store.close()
redis.disconnect()
