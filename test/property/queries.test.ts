import { expect, it, TestRunner } from 'vitest'
import { kindOf } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { playRounds, SCALE, SMALL_ENCODINGS } from './rounds.js'

const redis = useRedis(SMALL_ENCODINGS)

it('answers as mingo and a plain sort do, by every strategy, across random writes and changes of indices', {
  tags: ['sampled'],
  timeout: 120_000 * SCALE,
}, async () => {
  // A run that leaves out the slow tests plays every round too, but with fewer cases.
  await playRounds(redis, TestRunner.matchesTags(['slow']) ? {} : { queries: 5, writes: 30 })
  expect((await redis.keys('*')).map(kindOf)).toEqual(['definitions'])
})
