import { defineResource } from 'redis-resources'
import { expect } from 'vitest'
import { z } from 'zod'

export const cents = z.number().transform((price) => Math.round(price * 100))
export const money = z.codec(z.string().regex(/^\d+\.\d\d$/), z.int(), {
  decode: (text) => Math.round(Number(text) * 100),
  encode: (amount) => (amount / 100).toFixed(2),
})

export const things = (shape, options = {}) =>
  defineResource({ name: 'things', schema: z.object(shape), ...options })

export async function expectRefusal(write, path, remedy, label = undefined) {
  const error = await write.then(
    () => undefined,
    (failure) => failure,
  )
  expect(error, label).toMatchObject({ code: 'invalid_item' })
  expect(error.issues, label).toEqual({ [path]: [expect.stringMatching(remedy)] })
}
