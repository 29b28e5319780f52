import * as core from 'zod/v4/core'
import type { Collection } from '../../store/collection.js'
import { Writer } from '../../store/write/writer.js'

const ANY_OBJECT = new core.$ZodObject({
  type: 'object',
  shape: {},
  catchall: new core.$ZodAny({ type: 'any' }),
})

/**
 * A writer of the same items that takes the schema's output, for bodies that have been parsed against the
 * stored item. Indices, unique rules and limits hold as for any write.
 */
export function outputWriterOf({ model, shards }: Collection): Writer {
  return new Writer(shards.as({ ...model, schema: ANY_OBJECT, declaresId: false }))
}
