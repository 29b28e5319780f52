/** Maps the names of columns to paths in the item. */
import { suggest } from '../../../schema/names.js'
import { escapeFormula } from '../../formats/cells.js'
import { fileError, flagError, quoted } from '../errors.js'
import type { ReaderOptions } from '../options.js'
import type { Renames } from '../values/context.js'
import { type ExpectedType, foldName } from '../values/expected-type.js'

/** A number is a position in a list. Empty for the column that gathers a loose item's other keys. */
export type ColumnPath = readonly (string | number)[]

export interface Heading {
  readonly name: string
  /** Undefined if the schema has no field for the column. */
  readonly path: ColumnPath | 'ignored' | undefined
  /** The column names a field that the schema or a flag declares, and not just any key of a record or loose object. */
  readonly declared: boolean
}

const BOUNDARY = /[\s_./[\]-]+|(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L})(?=\d)/gu
const POSITION = /^\[?(\d{1,4})\]?(?:[\s_./]+|$|(?=\[))/
const LONGEST_NAME = 200
const MAX_CAUSES = 100

function inside(expected: ExpectedType, key: string | number, rest: string, anyKey: boolean): ColumnPath[] {
  const part = expected.at(key)
  if (!part) return []
  return rest === '' ? [[key]] : pathsFor(part, rest, anyKey).map((path) => [key, ...path])
}

/** Every path that a name can mean. With `anyKey`, the keys of records and loose objects count too. */
function pathsFor(expected: ExpectedType, name: string, anyKey: boolean): ColumnPath[] {
  if (expected.keys.includes(name)) return [[name]]
  const position = expected.types.has('array') ? POSITION.exec(name) : null
  if (position) return inside(expected, Number(position[1]), name.slice(position[0].length), anyKey)
  const dotted = expected.keys.filter((key) => name.startsWith(`${key}.`))
  const exact = dotted.flatMap((key) => inside(expected, key, name.slice(key.length + 1), anyKey))
  if (exact.length > 0) return exact
  const whole = expected.keyFor(name)
  if (whole !== undefined) return [[whole]]
  const nested = [...name.matchAll(BOUNDARY)].flatMap(({ 0: sign, index }) => {
    const key = expected.keyFor(name.slice(0, index))
    const rest = name.slice(index + sign.length)
    if (key === undefined || rest === '') return []
    return inside(expected, key, sign === '[' ? rest.replace(']', '') : rest, anyKey && /[.[]/.test(sign))
  })
  if (nested.length > 0 || !anyKey || !expected.open || name === '__proto__') return nested
  const [first = '', ...others] = name.split('.')
  const deeper =
    first === '__proto__' || others.includes('') ? [] : inside(expected, first, others.join('.'), true)
  return deeper.length > 0 ? deeper : inside(expected, name, '', true)
}

export function headingOf(cell: string, position: number, item: ExpectedType, renames: Renames): Heading {
  const unmarked = cell.startsWith("'") && escapeFormula(cell.slice(1)) === cell ? cell.slice(1) : cell
  const name = item.keys.includes(unmarked) ? unmarked : unmarked.trim()
  const given = renames.has(`#${position + 1}`)
    ? renames.get(`#${position + 1}`)
    : renames.get(foldName(name))
  if (given === null) return { name, path: 'ignored', declared: renames.has(foldName(name)) }
  const wanted = given ?? name
  if (wanted === '' || wanted.length > LONGEST_NAME) return { name, path: undefined, declared: false }
  if (wanted === '*' && item.open && !item.keys.includes('*')) return { name, path: [], declared: true }
  const declared = pathsFor(item, wanted, false)
  const [path, other] = declared.length > 0 ? declared : pathsFor(item, wanted, true)
  const known = declared.length > 0 || (path !== undefined && item.keys.includes(String(path[0])))
  return { name, path: other ? undefined : path, declared: known }
}

export function checkRenamed(headings: readonly Heading[], { rename }: ReaderOptions): void {
  const names = headings.flatMap(({ name }, i) => [foldName(name), `#${i + 1}`])
  const stray = rename?.find((pair) => !names.includes(foldName(pair.slice(0, pair.lastIndexOf('=')))))
  if (stray === undefined) return
  const remedy =
    "put the file's column before the = and the field after it, and repeat the flag for each column"
  throw flagError('--rename', `${quoted(stray)} names no column of the file; ${remedy}`)
}

/** Refuses a header in which a column has no field, or two columns have the same one. */
export function checkHeadings(
  line: number | undefined,
  headings: readonly Heading[],
  known: readonly string[],
): void {
  const causes: string[] = []
  const seen = new Map<string, number>()
  for (const [i, { name, path }] of headings.entries()) {
    if (causes.length === MAX_CAUSES) break
    if (name === '' && path === undefined) continue
    if (path === undefined)
      causes.push(`the column ${quoted(name)} is not in the schema (${suggest(name, known)})`)
    else if (path !== 'ignored') {
      const earlier = seen.get(JSON.stringify(path))
      if (earlier !== undefined)
        causes.push(`columns #${earlier + 1} and #${i + 1} are both ${quoted(path.join('.') || name)}`)
      seen.set(JSON.stringify(path), i)
    }
  }
  if (causes.length === 0) return
  const remedy =
    'pass --rename "column=field" or --ignore "column", with its name or its number, such as "#3"'
  throw fileError(line, `${causes.join('; ')}; ${remedy}`)
}
