import { expect, it } from 'vitest'
import { kindOf } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { playRounds, SCALE, SMALL_ENCODINGS } from './rounds.js'

const redis = useRedis(SMALL_ENCODINGS)

it(
  'answers as mingo and a plain sort do, by every strategy, across random writes and changes of indices',
  async () => {
    await playRounds(redis)
    expect((await redis.keys('*')).map(kindOf)).toEqual(['definitions'])
  },
  120_000 * SCALE,
)
