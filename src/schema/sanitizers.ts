/** Applies `.trim()`, `.toLowerCase()` and the like to a filter's string, as the schema does before it stores one. */
import { innerOf, isOpaque, memberOf, type Schema } from './description.js'

/** Returns the string that would be stored, or undefined if the schema would not take it. */
export type Sanitizer = (text: string) => string | undefined

/** The steps on one way through the schema. A `custom` step may be unsafe to run twice, or on a filter's operand. */
type Chain = readonly (Sanitizer | 'custom')[]

function innerChains(schema: Schema, segments: readonly string[], above: readonly Schema[]): Chain[] {
  const into = (inner: Schema): Chain[] => chainsAt(inner, segments, [...above, schema])
  if (schema.kind === 'pipe') {
    const before: Chain[] = schema.codec ? [] : into(innerOf(schema, 'input'))
    const after = into(innerOf(schema, 'output'))
    return before.length === 0 ? after : before.flatMap((first) => after.map((rest) => [...first, ...rest]))
  }
  const inner = schema.inner?.output ?? schema.elements
  if (inner) return inner.flatMap(into)
  if (isOpaque(schema)) return [['custom']]
  const [key, ...rest] = segments
  if (key !== undefined) {
    const member = memberOf(schema, key)
    return member ? chainsAt(member, rest, []) : []
  }
  const { values } = schema
  if (values) return [[(text) => (values.has(text) ? text : undefined)]]
  return schema.type === 'string' ? [[]] : []
}

/** Returns one chain for each way in which a string can reach a path. `above` stops a recursive schema. */
function chainsAt(schema: Schema, segments: readonly string[], above: readonly Schema[]): Chain[] {
  if (above.includes(schema)) return []
  return innerChains(schema, segments, above).map((chain) => [...chain, ...schema.overwrites])
}

function applyChain(chain: readonly Sanitizer[], text: string): string | undefined {
  return chain.reduce(
    (result: string | undefined, sanitize) => (result === undefined ? result : sanitize(result)),
    text,
  )
}

/**
 * Returns the sanitizer of a path. It skips every step up to the last function of the application's own. It returns
 * undefined if the options of a union would store different strings.
 */
export function sanitizerAt(schema: Schema, segments: readonly string[]): Sanitizer {
  const chains = chainsAt(schema, segments, []).map(
    (chain) => chain.slice(chain.lastIndexOf('custom') + 1) as Sanitizer[],
  )
  if (chains.every((chain) => chain.length === 0)) return (text) => text
  return (text) => {
    const [result, ...others] = new Set(chains.flatMap((chain) => applyChain(chain, text) ?? []))
    return others.length === 0 ? result : undefined
  }
}
