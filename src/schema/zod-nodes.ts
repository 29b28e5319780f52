/** The one place that knows how zod represents a schema. */
import * as core from 'zod/v4/core'
import { guarded } from './guarded.js'

export type Schema = core.$ZodType
export type Definition = core.$ZodTypes['_zod']['def']
export type Side = 'input' | 'output'

export function isSchema(value: unknown): value is Schema {
  return typeof value === 'object' && value !== null && '_zod' in value
}

export function definitionOf(schema: Schema): Definition {
  return schema._zod.def as Definition
}

/** The schemas that a wrapper, pipe, union or intersection stands for; undefined for any other. */
export function innerSchemas(schema: Schema, side: Side): readonly Schema[] | undefined {
  const def = definitionOf(schema)
  switch (def.type) {
    case 'optional':
    case 'nullable':
    case 'nonoptional':
    case 'default':
    case 'prefault':
    case 'catch':
    case 'readonly':
      return [def.innerType]
    case 'lazy':
      return [(schema as core.$ZodLazy)._zod.innerType]
    case 'pipe':
      return [side === 'input' ? def.in : def.out]
    case 'union':
      return def.options
    case 'intersection':
      return [def.left, def.right]
    default:
      return undefined
  }
}

/** A schema and everything that it stands for, outermost first. */
export function layersOf(schema: Schema, side: Side, seen = new Set<Schema>()): Schema[] {
  if (seen.has(schema)) return []
  seen.add(schema)
  return [schema, ...(innerSchemas(schema, side) ?? []).flatMap((inner) => layersOf(inner, side, seen))]
}

/** The concrete types that a schema's values can have. */
export function variantsOf(schema: Schema, side: Side): Schema[] {
  return layersOf(schema, side).filter((layer) => !innerSchemas(layer, side))
}

/** The schemas that judge a stored value as it is, past any transform that produced it. */
export function outputSchemas(schema: Schema): Schema[] {
  const def = definitionOf(schema)
  if (def.type === 'pipe') return outputSchemas(def.out)
  if (def.type === 'transform') return []
  return 'innerType' in def ? outputSchemas(def.innerType) : [schema]
}

/** True for a pipe that has a way back from its output to its input. */
export function isCodec(layer: Schema): boolean {
  const def = definitionOf(layer)
  return def.type === 'pipe' && def.reverseTransform !== undefined
}

/** The schemas of an array's or tuple's elements; undefined for any other. */
export function elementsOf(variant: Schema): readonly Schema[] | undefined {
  const def = definitionOf(variant)
  if (def.type === 'array') return [def.element]
  if (def.type === 'tuple') return def.rest ? [...def.items, def.rest] : def.items
  return undefined
}

/** The fields that an object declares by name. */
export function shapeOf(variant: Schema): Readonly<Record<string, Schema>> {
  const def = definitionOf(variant)
  return def.type === 'object' ? def.shape : {}
}

/** The schema of undeclared keys, in a record or a loose object. */
export function otherKeysOf(variant: Schema): Schema | undefined {
  const def = definitionOf(variant)
  if (def.type === 'record') return def.valueType
  return def.type === 'object' && def.catchall && definitionOf(def.catchall).type !== 'never'
    ? def.catchall
    : undefined
}

const listedKeys = new WeakMap<Schema, core.util.PrimitiveSet | undefined>()

/** The keys that a record allows, where an enum or literals list them. */
export function allowedKeysOf({ keyType }: core.$ZodRecordDef): core.util.PrimitiveSet | undefined {
  // Before zod 4.5, `z.partialRecord` erases the list from its key schema. A copy has it again.
  if (!listedKeys.has(keyType))
    listedKeys.set(keyType, keyType._zod.values ?? core.clone(keyType)._zod.values)
  return listedKeys.get(keyType)
}

/** The keys that a record must have. Undefined for a partial record, and for one whose keys are not listed. */
export function requiredKeysOf(def: core.$ZodRecordDef): core.util.PrimitiveSet | undefined {
  return 'partial' in def && def.partial ? undefined : def.keyType._zod.values
}

/** True for a `z.looseRecord`, which passes on, unchecked, the keys that its key schema refuses. */
export function isLooseRecord(def: core.$ZodRecordDef): boolean {
  return 'mode' in def && def.mode === 'loose'
}

/** The schema of one key of an object or record. */
export function memberOf(variant: Schema, key: string): Schema | undefined {
  const shape = shapeOf(variant)
  if (Object.hasOwn(shape, key)) return shape[key]
  const def = definitionOf(variant)
  const keys = def.type === 'record' ? allowedKeysOf(def) : undefined
  return keys && ![...keys].some((known) => String(known) === key) ? undefined : otherKeysOf(variant)
}

/** True where the schema does not say what the value is. */
export function isOpaque(variant: Schema): boolean {
  return ['any', 'unknown', 'transform', 'custom'].includes(definitionOf(variant).type)
}

/** True where the value may be an object. */
export function holdsKeys(variant: Schema): boolean {
  return isOpaque(variant) || ['object', 'record'].includes(definitionOf(variant).type)
}

function formatRule(variant: Schema, format: string): object | undefined {
  const def = definitionOf(variant)
  const rules: object[] = [def, ...(def.checks ?? []).map((check) => check._zod.def)]
  return rules.find((rule) => 'format' in rule && rule.format === format)
}

/** The ISO date-time rule of a string schema, if it has one. */
export function dateTimeRule(variant: Schema): { local?: boolean; precision?: number | null } | undefined {
  return formatRule(variant, 'datetime')
}

export function isIsoDate(variant: Schema): boolean {
  return formatRule(variant, 'date') !== undefined
}

/** The `multipleOf` of a number schema, if it has one. */
export function stepOf(schema: Schema): number | undefined {
  const rules = layersOf(schema, 'output').flatMap((layer) => definitionOf(layer).checks ?? [])
  const steps = rules.map(({ _zod: { def } }) => def.check === 'multiple_of' && 'value' in def && def.value)
  return steps.find((step) => typeof step === 'number')
}

/** The class that a `z.instanceof` asks for. */
export function classOf(variant: Schema): { name: string } | undefined {
  if (definitionOf(variant).type !== 'custom') return undefined
  return variant._zod.bag.Class as { name: string } | undefined
}

/** A copy of a schema that also runs these checks. */
export function withChecks(schema: Schema, checks: readonly core.$ZodCheck<never>[]): Schema {
  if (checks.length === 0) return schema
  const { def } = schema._zod
  return core.clone(schema, { ...def, checks: [...(def.checks ?? []), ...checks] })
}

/** Whether a record keeps this key as it is spelt. Any other schema is judged by `memberOf` alone. */
export async function keepsKey(variant: Schema, key: string): Promise<boolean> {
  const def = definitionOf(variant)
  if (def.type !== 'record' || allowedKeysOf(def)) return true
  const valueType = new core.$ZodAny({ type: 'any' })
  const keysOnly = new core.$ZodRecord({ ...def, keyType: guarded(def.keyType), valueType, checks: [] })
  const { data } = await core.safeParseAsync(keysOnly, { [key]: 0 })
  return data !== undefined && Object.hasOwn(data, key)
}

/** A schema's refinements, without `trim` and its kin, which are transforms. */
export function refinementsOf(schema: Schema): core.$ZodCheck<never>[] {
  return (definitionOf(schema).checks ?? []).filter((check) => check._zod.def.check !== 'overwrite')
}

export function admitsNull(schema: Schema): boolean {
  return layersOf(schema, 'output').some(
    (layer) => definitionOf(layer).type === 'nullable' || layer._zod.values?.has(null),
  )
}
