/** A view says which fields of an item to show, and what to embed. Each front end builds one from its own syntax. */

import type { Field } from '../../schema/model/fields.js'
import type { ClientQuery } from '../client-query.js'
import { type Rules, variesByCaller } from '../rules.js'

export interface View {
  readonly rules: Rules
  readonly selection: FieldSelection
  /** The paths to read. Undefined for whole items. */
  readonly paths: readonly string[] | undefined
  /** It shows embedded or computed values. */
  readonly derived: boolean
  /** What it embeds depends on the caller. */
  readonly embedsVary: boolean
  /** It can show one value many times. */
  readonly repeats: boolean
}

export interface FieldSelection {
  /** Every stored field is shown, beside those of `fields`. */
  readonly all: boolean
  readonly fields: readonly SelectedField[]
}

/** Shows the field `name` under `key`. */
export type SelectedField = { readonly key: string; readonly name: string } & FieldSource

export type FieldSource =
  | { readonly kind: 'value'; readonly inner: FieldSelection | undefined }
  | { readonly kind: 'computed'; compute(value: unknown, caller: unknown): unknown }
  /**
   * A target that the caller cannot read is null, or is left out of an array. With `keepsIds`, its id stays.
   * `fewIds` says that the ids fit one `getMany`, which is cheaper than a query if no rule needs one.
   */
  | {
      readonly kind: 'reference'
      readonly view: View
      readonly keepsIds?: boolean
      readonly fewIds?: boolean
    }
  /** `field` is the path of the children that holds this item's id. */
  | { readonly kind: 'children'; readonly view: View; readonly field: Field; readonly query: ClientQuery }

function pathsOf({ fields }: FieldSelection, base: string): string[] {
  return fields.flatMap((field) => {
    if (field.kind === 'children') return []
    const inner = field.kind === 'value' ? field.inner : undefined
    return inner && !inner.all ? pathsOf(inner, `${base}${field.name}.`) : base + field.name
  })
}

/** Includes the fields of nested objects, but not those of embedded items. */
export function everySelectedField({ fields }: FieldSelection): SelectedField[] {
  return fields.flatMap((field) =>
    field.kind === 'value' && field.inner ? [field, ...everySelectedField(field.inner)] : field,
  )
}

export function createView(rules: Rules, selection: FieldSelection = { all: true, fields: [] }): View {
  const fields = everySelectedField(selection)
  const derived = fields.some(({ kind }) => kind !== 'value')
  return {
    rules,
    selection,
    paths: selection.all ? undefined : pathsOf(selection, ''),
    derived,
    embedsVary: fields.some(
      (field) => 'view' in field && (field.view.embedsVary || variesByCaller(field.view.rules)),
    ),
    repeats: derived || fields.some(({ key, name }) => key !== name),
  }
}
