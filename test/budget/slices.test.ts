import { describe, expect, it } from 'vitest'
import { type Deadline, noTimeLimit } from '../../src/scheduling/deadline.js'
import type { Steps } from '../../src/scheduling/steps.js'
import { runInSlices, yieldIfBusy } from '../../src/scheduling/time-slices.js'
import { countingTurns } from './turns.js'

const after = (milliseconds: number, signal?: AbortSignal): Deadline => ({
  at: performance.now() + milliseconds,
  signal,
})

/** Holds the thread for a millisecond. */
function work(): void {
  for (const end = performance.now() + 1; performance.now() < end; );
}

function* steps(count: number, each: () => void = work): Steps<number> {
  for (let i = 0; i < count; i++) yield each()
  return count
}

const WAYS = {
  inSlices: (deadline: Deadline, count: number, each: () => void) =>
    runInSlices(deadline, steps(count, each)),
  async pace(deadline: Deadline, count: number, each: () => void) {
    for (let i = 0; i < count; i++) {
      await yieldIfBusy(deadline)
      each()
    }
    return count
  },
}

describe.each(Object.entries(WAYS))('%s', (_, run) => {
  it('gives all calls together one slice of each turn', async () => {
    const perTurn = new Map<number, number>()
    const [counts] = await countingTurns((turn) => {
      const each = (): void => {
        perTurn.set(turn(), (perTurn.get(turn()) ?? 0) + 1)
        work()
      }
      return Promise.all(Array.from({ length: 150 }, () => run(after(60_000), 2, each)))
    })
    expect(counts).toEqual(Array(150).fill(2))
    expect(Math.max(...perTurn.values())).toBeLessThanOrEqual(22)
  })

  it('lets a cheap call pass costly ones, which stop on an abort', async () => {
    const stop = new AbortController()
    let done = 0
    const each = (): void => {
      done++
      work()
    }
    const costly = Array.from({ length: 30 }, () => run(after(60_000, stop.signal), Infinity, each))
    const ended = Promise.allSettled(costly)
    await expect.poll(() => done, { timeout: 20_000 }).toBeGreaterThan(200)
    const before = done
    await run(after(60_000), 1, () => undefined)
    expect(done - before).toBeLessThan(10)
    stop.abort()
    const reason = { code: 'timeout', message: 'the call was aborted by its signal', outcomeUnknown: false }
    expect(await ended).toMatchObject(Array(30).fill({ reason }))
  })

  it('waits as long as it takes without a time limit', async () => {
    expect(
      await Promise.all([run(noTimeLimit(undefined), 20, work), run(noTimeLimit(undefined), 20, work)]),
    ).toEqual([20, 20])
  })

  it('stops at the deadline', async () => {
    let done = 0
    const call = run(after(30), Infinity, () => {
      done++
      work()
    })
    await expect(call).rejects.toMatchObject({ code: 'timeout', outcomeUnknown: false })
    expect(done).toBeLessThanOrEqual(51)
  })
})
