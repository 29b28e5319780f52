/** What `.trim()`, `.toLowerCase()` and their kin make of a text before the schema stores it. */
import type * as core from 'zod/v4/core'
import { linearTidying } from './normalizing.js'
import { tidyingMethodOf } from './tidying-methods.js'
import { definitionOf, elementsOf, innerSchemas, isOpaque, memberOf, type Schema } from './zod-nodes.js'

/** Gives undefined for a text that the schema would not take this way. */
export type Tidy = (text: string) => string | undefined

/** A function of the application's own. It may not be safe to run twice, or on a filter's operand at all. */
const UNKNOWN = Symbol('unknown')
/** What happens to a value on one way through the schema, in order. */
type Chain = readonly (Tidy | typeof UNKNOWN)[]

function overwritesOf(schema: Schema): Chain {
  return (definitionOf(schema).checks ?? []).flatMap(({ _zod: { def } }): Chain => {
    if (def.check !== 'overwrite') return []
    const { tx } = def as core.$ZodCheckOverwriteDef<string>
    return [tidyingMethodOf(tx) ? linearTidying(tx) : UNKNOWN]
  })
}

function innerChains(schema: Schema, segments: readonly string[], above: readonly Schema[]): Chain[] {
  const def = definitionOf(schema)
  const into = (inner: Schema): Chain[] => chainsAt(inner, segments, [...above, schema])
  if (def.type === 'pipe') {
    const before: Chain[] = def.transform ? [] : into(def.in)
    const after = into(def.out)
    return before.length === 0 ? after : before.flatMap((first) => after.map((rest) => [...first, ...rest]))
  }
  const inner = innerSchemas(schema, 'output') ?? elementsOf(schema)
  if (inner) return inner.flatMap(into)
  if (isOpaque(schema)) return [[UNKNOWN]]
  const [key, ...rest] = segments
  if (key !== undefined) {
    const member = memberOf(schema, key)
    return member ? chainsAt(member, rest, []) : []
  }
  const { values } = schema._zod
  if (values) return [[(text) => (values.has(text) ? text : undefined)]]
  return def.type === 'string' || def.type === 'template_literal' ? [[]] : []
}

/** One chain for each way in which a string can come to be at a path. `above` ends a recursive schema. */
function chainsAt(schema: Schema, segments: readonly string[], above: readonly Schema[]): Chain[] {
  if (above.includes(schema)) return []
  const own = overwritesOf(schema)
  return innerChains(schema, segments, above).map((chain) => [...chain, ...own])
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
    (chain) => chain.slice(chain.lastIndexOf(UNKNOWN) + 1) as Tidy[],
  )
  if (chains.every((chain) => chain.length === 0)) return (text) => text
  return (text) => {
    const [result, ...others] = new Set(chains.flatMap((chain) => applied(chain, text) ?? []))
    return others.length === 0 ? result : undefined
  }
}
