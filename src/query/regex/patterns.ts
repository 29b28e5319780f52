/**
 * Checks patterns, and keeps their compiled programs. A filter holds only a pattern's text. The programs are in
 * one cache for the process, so their memory is bounded however many calls are in progress.
 */

import { RE2JS } from 're2js'
import { errorAt, refuseQuery } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Field } from '../../schema/model/fields.js'
import { kindOf } from '../../schema/values/documents.js'
import type { FilterLimits } from '../filter/operators.js'
import { type ProgramSize, parsingCost, programSize } from './cost.js'

export interface Pattern extends ProgramSize {
  readonly source: string
  readonly flags: number
  readonly key: string
}

const FLAGS: Partial<Record<string, number>> = {
  i: RE2JS.CASE_INSENSITIVE,
  m: RE2JS.MULTILINE,
  s: RE2JS.DOTALL,
}

const CACHE_BYTES = 32 * 1024 * 1024
const BYTES = { entry: 4000, step: 300, bound: 8 }

interface Entry {
  readonly pattern: Pattern
  program?: RE2JS
  bytes: number
}

const cache = new Map<string, Entry>()
let cachedBytes = 0

/** A program grows as it runs, since it keeps the states of the automaton that it builds. */
function bytesOf({ pattern, program }: Entry): number {
  if (!program) return BYTES.entry
  const { lazyDFA, onepass } = program.re2()
  const states = lazyDFA ? lazyDFA.maxMem - lazyDFA.memBudget : 0
  return BYTES.entry + pattern.steps * BYTES.step + (onepass ? pattern.bounds * BYTES.bound : 0) + states
}

/** Counts an entry at its present size. A full cache starts again with only this entry. */
function keep(entry: Entry): void {
  const bytes = bytesOf(entry)
  if (bytes === entry.bytes) return
  cachedBytes += bytes - entry.bytes
  entry.bytes = bytes
  if (cachedBytes > CACHE_BYTES) {
    cache.clear()
    cachedBytes = bytes
  }
  cache.set(entry.pattern.key, entry)
}

/** Lends a pattern's program, which must not be kept after `use` returns. */
export function withProgram<T>(pattern: Pattern, use: (program: RE2JS) => T): T {
  const entry = cache.get(pattern.key) ?? { pattern, bytes: 0 }
  entry.program ??= RE2JS.compile(pattern.source, pattern.flags)
  const result = use(entry.program)
  keep(entry)
  return result
}

function parsed(path: string, source: string, flags: number): Pattern {
  const key = `${flags}/${source}`
  const known = cache.get(key)
  if (known) return known.pattern
  try {
    const pattern = { source, flags, key, ...programSize(source, flags, LIMITS.regexProgramSize) }
    keep({ pattern, bytes: 0 })
    return pattern
  } catch (error) {
    refuseQuery(
      path,
      `$regex is RE2 syntax, without look-around or back-references: ${(error as Error).message}`,
    )
  }
}

/** Compiling is left until the first match, which can wait for its turn. */
export function checkPattern(
  field: Field,
  limits: FilterLimits,
  given: unknown,
  options: unknown = '',
): Pattern {
  const { path } = field
  if (typeof given !== 'string' && !(given instanceof RegExp)) {
    refuseQuery(path, `$regex takes a string or a RegExp, not ${kindOf(given)}`)
  }
  if (typeof options !== 'string') refuseQuery(path, `$options takes a string, not ${kindOf(options)}`)
  const source = typeof given === 'string' ? given : RE2JS.translateRegExp(given.source)
  if (source.length > LIMITS.regexLength) {
    throw errorAt('limit_exceeded', path, `a pattern can be at most ${LIMITS.regexLength} characters long`)
  }
  let flags = field.collation === 'folded' ? RE2JS.CASE_INSENSITIVE : 0
  for (const letter of options + (typeof given === 'string' ? '' : given.flags.replace(/[dgu]/g, ''))) {
    flags |= FLAGS[letter] ?? refuseQuery(path, `"${letter}" is not a pattern flag; use i, m or s`)
  }
  const parsing = parsingCost(source, (flags & RE2JS.CASE_INSENSITIVE) !== 0)
  limits.patternSteps(path, parsing)
  const pattern = parsed(path, source, flags)
  if (pattern.steps > LIMITS.regexProgramSize) {
    const most = LIMITS.regexProgramSize
    throw errorAt('limit_exceeded', path, `the pattern expands to over ${most} steps; repeat less`)
  }
  limits.patternSteps(path, Math.max(0, pattern.steps - parsing))
  return pattern
}
