/** Validates a whole item against its model. */
import { errorAt, errorWithIssues, type Problem } from '../errors.js'
import { type Model, SYSTEM_KEYS } from './model/model.js'
import { type Doc, isDoc, kindOf, own, put } from './values/documents.js'
import { checkNewId, looksGenerated } from './values/ids.js'
import { parseAt } from './zod/parse.js'

export function refuseItem(path: string, message: string): never {
  throw errorAt('invalid_item', path, message)
}

export function refuseProblems(problems: readonly Problem[]): void {
  if (problems.length > 0) throw errorWithIssues('invalid_item', problems)
}

export function checkIsDoc(value: unknown, what: string): asserts value is Doc {
  if (!isDoc(value)) refuseItem('', `${what} must be a plain object, not ${kindOf(value)}`)
}

export function checkSameId(input: Doc, id: string): void {
  if (input.id !== undefined && input.id !== id)
    refuseItem('id', 'cannot change; insert a new item and delete this one')
}

/** Removes the system fields, so that an item that was read can be written again. */
export function withoutSystemKeys(doc: Doc): Doc {
  if (!('id' in doc || 'created' in doc || 'updated' in doc || '_etag' in doc)) return doc
  const rest: Doc = {}
  for (const key of Object.keys(doc)) if (!SYSTEM_KEYS.includes(key)) put(rest, key, doc[key])
  return rest
}

/** Parses a whole item. If `id` is given, the item must have that id. Otherwise the input may bring its own. */
export async function parseItem(
  model: Model,
  input: unknown,
  id?: string,
  parse = (fields: Doc, problems: Problem[]): Promise<unknown> => parseAt(model.schema, fields, [], problems),
): Promise<{ id: string | undefined; data: Doc }> {
  // Instances of the caller's classes pass. A Map or a promise must not: zod would take it as an item without fields.
  if (Object.prototype.toString.call(input) !== '[object Object]') checkIsDoc(input, 'an item')
  const given = input as Doc
  if (id !== undefined) checkSameId(given, id)
  const givenId = id ?? own(given, 'id')
  const fields = withoutSystemKeys(given)
  const problems: Problem[] = []
  // If the schema's id is optional, the store has generated ids for it. Those items must stay writable.
  const generated = model.schema.members.id?.optional && looksGenerated(givenId)
  const parsesId = model.declaresId && givenId !== undefined && !generated
  const declared = parsesId ? { ...fields, id: givenId } : fields
  const output = (await parse(declared, problems)) as Doc
  refuseProblems(problems)
  const parsedId = model.declaresId && !generated ? output.id : givenId
  if (id !== undefined) checkSameId({ id: parsedId }, id)
  return { id: parsedId === undefined ? undefined : checkNewId(parsedId), data: withoutSystemKeys(output) }
}
