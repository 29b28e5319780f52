/**
 * Our own description of a schema, and the questions that the rest of the package asks of it. `zod/read.ts` builds
 * one node for each zod schema. A node finds its children on first use, so a schema may be recursive.
 */
import { memoize } from './memoize.js'

/** What a schema takes, or what it returns. Only output is stored. */
export type Side = 'input' | 'output'

/** A format such as `uuid`, `datetime` or `int32`, under zod's name for it. */
export interface Format {
  readonly name: string
  readonly pattern?: RegExp | undefined
  /** For a date-time: the offset may be missing. */
  readonly local?: boolean | undefined
  /** For a date-time: the digits after the seconds, or -1 for no seconds. */
  readonly precision?: number | null | undefined
}

export interface RecordKeys {
  readonly schema: Schema
  /** Set if an enum or literals list the keys. */
  readonly allowed: ReadonlySet<unknown> | undefined
  /** The same list, unless the record is partial. */
  readonly required: ReadonlySet<unknown> | undefined
  /** A `z.looseRecord` keeps, unchecked, the keys that `schema` refuses. */
  readonly loose: boolean
}

/** `.trim()`, `.toLowerCase()`, `.toUpperCase()` or `.normalize()`. */
export type StringMethod = (text: string) => string

/** A node describes itself only: `z.string().optional()` is an `optional` node that wraps a `string` node. */
export interface Schema {
  /** The zod schema. Only the files in `zod/` may use it. */
  readonly zod: unknown
  /** zod's name for the node, such as `string`, `enum`, `tuple`, `optional`, `pipe` or `union`. */
  readonly kind: string
  /**
   * `kind`, with the kinds that hold the same values merged. A template is a `string`, `z.instanceof(Date)` a `date`,
   * a tuple an `array` and a record an `object`. Any other opaque node is `any`.
   */
  readonly type: string

  /** What a wrapper, pipe, union or intersection stands for. The two sides differ only for a pipe. */
  readonly inner: Readonly<Record<Side, readonly Schema[]>> | undefined
  /** The fields that an object declares. */
  readonly members: Readonly<Record<string, Schema>>
  /** The schema of the values under undeclared keys, in a record or a loose object. */
  readonly otherKeys: Schema | undefined
  readonly recordKeys: RecordKeys | undefined
  /** The fixed positions of a tuple. */
  readonly items: readonly Schema[]
  /** The schema of the elements after `items`. For an array, that is every element. */
  readonly rest: Schema | undefined
  /** `items`, then `rest`. Undefined unless this is an array or a tuple. */
  readonly elements: readonly Schema[] | undefined

  /** Every value that an enum, a literal, `z.null()` or `z.undefined()` takes, or a wrapper around one. */
  readonly values: ReadonlySet<unknown> | undefined
  /** The `values` of each member that has them. They tell the options of a union apart. */
  readonly tags: Readonly<Record<string, ReadonlySet<unknown>>>
  readonly formats: readonly Format[]
  /** The pattern of a template literal. */
  readonly template: RegExp | undefined
  readonly multipleOf: number | undefined
  /** The class that a `z.instanceof` asks for. */
  readonly instanceOf: { readonly name: string } | undefined
  /** An object that refuses undeclared keys. */
  readonly strict: boolean
  /** zod marks the output as optional. */
  readonly optional: boolean
  /** One of `z.coerce`. */
  readonly coerced: boolean
  /** A pipe that can turn its output back into input. */
  readonly codec: boolean
  /** It has a check that is not an overwrite. */
  readonly refined: boolean
  /** The checks that change the value, in order. `custom` is a function of the application's own. */
  readonly overwrites: readonly (StringMethod | 'custom')[]
  /** What `.describe()` and `.meta()` added. */
  readonly metadata: Readonly<Record<string, unknown>>
  /** The installed zod passes a missing key to this node as `undefined`, and the node takes that. */
  readonly takesMissing: boolean
  /** For a `default` or `prefault` node. It calls the application's function, if the default is one. */
  defaultValue(): unknown
}

function collectLayers(schema: Schema, side: Side, layers = new Set<Schema>()): Set<Schema> {
  if (layers.has(schema)) return layers
  layers.add(schema)
  for (const inner of schema.inner?.[side] ?? []) collectLayers(inner, side, layers)
  return layers
}

function unwrapper(side: Side): (schema: Schema) => Record<'layers' | 'variants', readonly Schema[]> {
  return memoize((schema) => {
    const layers = [...collectLayers(schema, side)]
    return { layers, variants: layers.filter((layer) => !layer.inner) }
  })
}

const UNWRAP = { input: unwrapper('input'), output: unwrapper('output') }

/** A schema and every node that it stands for, outermost first. */
export function layersOf(schema: Schema, side: Side): readonly Schema[] {
  return UNWRAP[side](schema).layers
}

/** The innermost layers: the concrete types that a value of the schema can have. */
export function variantsOf(schema: Schema, side: Side): readonly Schema[] {
  return UNWRAP[side](schema).variants
}

/** The one node that a wrapper or a pipe stands for. */
export function innerOf(wrapper: Schema, side: Side): Schema {
  return wrapper.inner?.[side][0] as Schema
}

export function hasLayer(schema: Schema, side: Side, ...kinds: string[]): boolean {
  return layersOf(schema, side).some((layer) => kinds.includes(layer.kind))
}

/** The schema that can validate a stored value as it is. Undefined if a transform produces the value. */
export function outputSchemaOf(schema: Schema): Schema | undefined {
  if (schema.kind === 'transform') return undefined
  const inner = ['lazy', 'union', 'intersection'].includes(schema.kind) ? undefined : schema.inner?.output[0]
  return inner ? outputSchemaOf(inner) : schema
}

/** Replaces each array among these variants by the variants of its elements. */
export function withElements(variants: readonly Schema[]): Schema[] {
  return variants.flatMap((variant) => variant.elements?.flatMap((e) => variantsOf(e, 'output')) ?? variant)
}

/** The schemas of a variant's members, elements and other keys. */
export function childrenOf({ members, elements = [], otherKeys }: Schema): Schema[] {
  return [...Object.values(members), ...elements, ...(otherKeys ? [otherKeys] : [])]
}

/** The schema of one key of an object or record. */
export function memberOf({ members, recordKeys, otherKeys }: Schema, key: string): Schema | undefined {
  if (Object.hasOwn(members, key)) return members[key]
  const allowed = recordKeys?.allowed
  return allowed && ![...allowed].some((known) => String(known) === key) ? undefined : otherKeys
}

/** True if one of these variants names the key as a member. */
export function declaresKey(variants: readonly Schema[], key: string | number): boolean {
  return variants.some((variant) => Object.hasOwn(variant.members, key))
}

/** True if one of these variants has a place for the key, as a record or a loose object may without naming it. */
export function allowsKey(variants: readonly Schema[], key: string): boolean {
  return variants.some((variant) => childAt(variant, key))
}

/** The schema of a key or of a position. Whatever is inside an opaque value is opaque too. */
export function childAt(variant: Schema, key: string | number): Schema | undefined {
  if (isOpaque(variant)) return variant
  return typeof key === 'string' ? memberOf(variant, key) : (variant.items[key] ?? variant.rest)
}

/** The keys that an object declares, or that a record must have. */
export function namedMembersOf({ members, recordKeys, otherKeys }: Schema): Schema['members'] {
  if (!recordKeys) return members
  return Object.fromEntries([...(recordKeys.required ?? [])].map((key) => [String(key), otherKeys as Schema]))
}

/** True if the schema does not say what is inside the value. */
export function isOpaque(variant: Schema): boolean {
  return variant.type === 'any' || variant.kind === 'custom'
}

/** True if the value may be anything at all, `null` and `undefined` included. */
export function isAnything(variant: Schema): boolean {
  return isOpaque(variant) && !variant.instanceOf
}

/** True if the value may be an object. */
export function holdsKeys(variant: Schema): boolean {
  return isOpaque(variant) || variant.type === 'object'
}

/** A variant's `type`, or the types of the values that it lists. `null` and `undefined` have none. */
export function typesOf({ type, values }: Schema): string[] {
  return values ? [...values].filter((value) => value != null).map((value) => typeof value) : [type]
}

/** The values of an enum, a literal or a boolean. */
export function listedValues({ kind, values }: Schema): unknown[] | undefined {
  return kind === 'boolean' ? [true, false] : values && [...values]
}

export function findFormat(variant: Schema, name: string): Format | undefined {
  return variant.formats.find((format) => format.name === name)
}

export function admitsNull(schema: Schema): boolean {
  return layersOf(schema, 'output').some((layer) => layer.kind === 'nullable' || layer.values?.has(null))
}

/** `transform` is the first step of a `z.preprocess`. */
const OPTIONAL_INPUT = ['optional', 'default', 'prefault', 'catch', 'transform']
const ALWAYS_REQUIRED = ['nonoptional', 'intersection']

/**
 * True if the schema says what a missing key means. The catalogue depends on the answer, so this does not use
 * zod's own marks, whose meaning changed in 4.4.
 */
export function declaresOptionalInput(schema: Schema, above: readonly Schema[] = []): boolean {
  if (OPTIONAL_INPUT.includes(schema.kind)) return true
  if (ALWAYS_REQUIRED.includes(schema.kind) || above.includes(schema)) return false
  return (schema.inner?.input ?? []).some((inner) => declaresOptionalInput(inner, [...above, schema]))
}

/** True if the schema says that its output may lack the key. The answer is the same with every zod. */
export function declaresOptionalOutput(schema: Schema): boolean {
  return schema.optional && hasLayer(schema, 'output', 'optional')
}

/** True if the installed zod accepts input that lacks the key. */
export const mayBeOmitted: (schema: Schema) => boolean = memoize(
  (schema) =>
    variantsOf(schema, 'input').some((variant) => variant.takesMissing) || declaresOptionalInput(schema),
)

/** True if the JSON of that side may lack the key. JSON drops a key whose value is `undefined`. */
export function mayBeMissing(schema: Schema, side: Side): boolean {
  if (side === 'input') return mayBeOmitted(schema)
  const givesUndefined = (v: Schema): boolean =>
    isAnything(v) || v.kind === 'void' || !!v.values?.has(undefined)
  return schema.optional || variantsOf(schema, 'output').some(givesUndefined)
}

/** A recursive schema that is built afresh at each level has no end. One this large is assumed to match. */
const MAX_SEARCHED = 5000

/** Returns a test of whether any node in a schema `matches`. */
function anywhere(matches: (node: Schema) => boolean): (root: Schema) => boolean {
  return memoize((root) => {
    const seen = new Set([root])
    for (const node of seen) {
      if (matches(node) || seen.size > MAX_SEARCHED) return true
      const { input = [], output = [] } = node.inner ?? {}
      for (const next of [...input, ...output, ...childrenOf(node)]) seen.add(next)
    }
    return false
  })
}

/** True if the schema holds a transform, a pipe, a codec, or an overwrite such as `.trim()`. */
export const transforms: (schema: Schema) => boolean = anywhere(
  ({ kind, overwrites }) => kind === 'pipe' || kind === 'transform' || overwrites.length > 0,
)

/** True if the schema holds a `z.coerce`. */
export const coerces: (schema: Schema) => boolean = anywhere((node) => node.coerced)
