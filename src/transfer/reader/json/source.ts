/** Reads rows from JSON and NDJSON. */
import { isTooDeep } from '../../../codec/json-items.js'
import type { Problem } from '../../../errors.js'
import type { Model } from '../../../schema/model/model.js'
import { type Doc, isDoc, kindOf } from '../../../schema/values/documents.js'
import type { DecodedFile } from '../bytes/decoding.js'
import type { RecordSource, Row } from '../options.js'
import { type ReaderContext, renamesOf } from '../values/context.js'
import { type ExpectedType, expectedItemType } from '../values/expected-type.js'
import { MAX_LEVELS, TOO_DEEP, valuesInJson } from '../values/size.js'
import { JsonConverter } from './converter.js'
import { roundedNumbers } from './numbers.js'
import { type JsonText, jsonLines, jsonValues } from './records.js'

const WRAPPER = /^\s*\{\s*("(?:[^"\\]|\\.)*")\s*:\s*(?=\[\s*[{\]])/
const LINE_OF_ITS_OWN = /^\s*\{.*\}[ \t]*(?:[\r\n]|$)/

/** Returns the text before the list, if an object wraps the items in a first key that is not a field. */
function openingOf(start: string, item: ExpectedType, model: Model): string {
  const [opening = '', quoted = ''] = WRAPPER.exec(start) ?? []
  const key = quoted.slice(1, -1)
  if (item.keyFor(key) !== undefined) return ''
  // A loose item may have any key, so only the usual names mean a wrapper.
  const usual = [model.name, 'items', 'data', 'results', 'rows', 'records']
  return !item.open || usual.includes(key) ? opening : ''
}

function isExported(doc: Doc): boolean {
  if (Object.hasOwn(doc, '_etag')) return true
  for (const key in doc) return key === '$file' || key === '$bytes'
  return false
}

/** `start` is the first part of the text. */
export function jsonRecordSource(
  model: Model,
  text: DecodedFile,
  start: string,
  lines: boolean,
  context: ReaderContext,
): RecordSource<JsonText> {
  const item = expectedItemType(model, 'input')
  const converter = new JsonConverter(item, [], renamesOf(context.options), context)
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
      if (text.length > 2 * MAX_LEVELS && isTooDeep(parsed, MAX_LEVELS)) return refused(TOO_DEEP)
      if (isExported(parsed)) {
        const problems = roundedNumbers(text, [])
        return problems.length > 0 ? { line, data: parsed, problems } : { line, data: parsed }
      }
      const problems: Problem[] = []
      const data = (converter.read(text, parsed, problems) ?? {}) as Doc
      const mentioned = converter.absent
      return problems.length > 0 ? { line, data, mentioned, problems } : { line, data, mentioned }
    },
  }
}
