/** What `.trim()`, `.toLowerCase()` and their kin make of a text before the schema stores it. */

import type { Schema } from './description.js'
import { innerOf, isOpaque, memberOf } from './description.js'

/** Gives undefined for a text that the schema would not take this way. */
export type Tidy = (text: string) => string | undefined

/** What happens to a value on one way through the schema, in order. */
type Chain = readonly (Tidy | 'custom')[]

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

/** One chain for each way in which a string can come to be at a path. `above` ends a recursive schema. */
function chainsAt(schema: Schema, segments: readonly string[], above: readonly Schema[]): Chain[] {
  if (above.includes(schema)) return []
  return innerChains(schema, segments, above).map((chain) => [...chain, ...schema.overwrites])
}

function applied(chain: readonly Tidy[], text: string): string | undefined {
  return chain.reduce(
    (result: string | undefined, tidy) => (result === undefined ? result : tidy(result)),
    text,
  )
}

/**
 * The text that the schema would store at a path. It leaves out whatever comes before a function of the
 * application's own, and gives undefined where the options of a union would store different texts.
 */
export function tidyAt(schema: Schema, segments: readonly string[]): Tidy {
  const chains = chainsAt(schema, segments, []).map(
    (chain) => chain.slice(chain.lastIndexOf('custom') + 1) as Tidy[],
  )
  if (chains.every((chain) => chain.length === 0)) return (text) => text
  return (text) => {
    const [result, ...others] = new Set(chains.flatMap((chain) => applied(chain, text) ?? []))
    return others.length === 0 ? result : undefined
  }
}
