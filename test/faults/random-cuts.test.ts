// @module-tag slow
import { it } from 'vitest'
import { expectToSurviveCuts } from './random-cuts.js'
import { CLIENTS } from './shop.js'

it.each(CLIENTS)('applies every write once while connections are cut at random, with %s', (_, connect) =>
  expectToSurviveCuts(connect, 1, 2),
)
