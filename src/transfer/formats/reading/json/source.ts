/** Rows from JSON and NDJSON. */
import type { Problem } from '../../../../errors.js'
import { type Doc, isDoc, kindOf } from '../../../../schema/documents.js'
import type { Model } from '../../../../schema/model.js'
import type { Text } from '../bytes/decoding.js'
import { namingOf } from '../naming.js'
import type { Row } from '../options.js'
import type { Source } from '../passes.js'
import type { Context } from '../values/context.js'
import { itemKind, type Kind } from '../values/kinds.js'
import { isTooDeep, MOST_LEVELS, TOO_DEEP, valuesInJson } from '../values/size.js'
import { roundedNumbers } from './numbers.js'
import { JsonTyping } from './typing.js'
import { type JsonText, jsonLines, jsonValues } from './values.js'

const WRAPPER = /^\s*\{\s*("(?:[^"\\]|\\.)*")\s*:\s*(?=\[\s*[{\]])/
const LINE_OF_ITS_OWN = /^\s*\{.*\}[ \t]*(?:[\r\n]|$)/

/** An object whose first key is no field and holds a list of objects is not an item, but wraps them. */
function openingOf(start: string, item: Kind, model: Model): string {
  const [opening = '', quoted = ''] = WRAPPER.exec(start) ?? []
  const key = quoted.slice(1, -1)
  if (item.keyFor(key) !== undefined) return ''
  // A loose item may have any key, so only the usual names mean a wrapper.
  return !item.open || [model.name, 'items', 'data', 'results', 'rows', 'records'].includes(key)
    ? opening
    : ''
}

function isExported(doc: Doc): boolean {
  if (Object.hasOwn(doc, '_etag')) return true
  for (const key in doc) return key === '$file' || key === '$bytes'
  return false
}

/** `start` is the first part of the text. */
export function jsonSource(
  model: Model,
  text: Text,
  start: string,
  lines: boolean,
  context: Context,
): Source<JsonText> {
  const item = itemKind(model, 'input')
  const typing = new JsonTyping(item, [], namingOf(context.options), context)
  const opening = openingOf(start, item, model)
  const spread = /^\s*(?:\[|\{[ \t]*[\r\n])/.test(start) || (opening !== '' && !lines)
  const byLine = lines ? !spread : !spread && LINE_OF_ITS_OWN.test(start) && /\}\s*[\r\n]\s*\{/.test(start)
  return {
    records: () => (byLine ? jsonLines(text.pieces()) : jsonValues(text.pieces(), opening)),
    columnOf: (path) => path,
    rowOf({ line, text }): Row {
      const refused = (cause: string): Row => ({ line, data: {}, problems: [['', cause]] })
      context.size.begin(text.length)
      const excess = context.size.add(() => valuesInJson(text))
      if (excess) return refused(excess)
      let parsed: unknown
      try {
        parsed = JSON.parse(text)
      } catch (error) {
        return refused(`is not valid JSON: ${(error as Error).message.replace(/\s+/g, ' ')}`)
      }
      if (!isDoc(parsed)) return refused(`is ${kindOf(parsed)}; an item is an object`)
      if (text.length > 2 * MOST_LEVELS && isTooDeep(parsed)) return refused(TOO_DEEP)
      if (isExported(parsed)) {
        const problems = roundedNumbers(text, [])
        return problems.length > 0 ? { line, data: parsed, problems } : { line, data: parsed }
      }
      const problems: Problem[] = []
      const data = (typing.read(text, parsed, problems) ?? {}) as Doc
      const named = typing.absent
      return problems.length > 0 ? { line, data, named, problems } : { line, data, named }
    },
  }
}
