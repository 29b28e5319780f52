/** Turns one row into the fields, the times and the expiry time of an item. */

import { isDeepStrictEqual } from 'node:util'
import { withProtectedValues } from '../../codec/client-edits.js'
import { checkCoercions } from '../../codec/coercions.js'
import { fillDefaults } from '../../codec/defaults.js'
import { checkWholeItem, jsonSource, parseAgainst } from '../../codec/json-items.js'
import type { OutputTypes } from '../../codec/revive.js'
import { isSameAsJson } from '../../codec/round-trip/equality.js'
import { checkStoredItem } from '../../codec/stored-items.js'
import { errorAt, type Problem } from '../../errors.js'
import { branchesOf } from '../../schema/branches.js'
import { memberOf, type Schema, transforms } from '../../schema/description.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model/model.js'
import { parseItem, refuseProblems, withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { checkNewId, isEtag } from '../../schema/values/ids.js'
import { parseAt } from '../../schema/zod/parse.js'
import { isBackupLine, itemOfLine, rowTypesOf } from '../formats/backup.js'
import type { MentionedPaths, Row } from '../reader/options.js'
import { mergeRow } from './merge-row.js'

interface ParsedRow {
  readonly id: string | undefined
  readonly fields: Doc
  readonly created?: Date | undefined
  readonly updated?: Date | undefined
  readonly etag?: string | undefined
  /** In milliseconds since 1970, or null for never. Only the line of a backup has it. */
  readonly expiresAt?: number | null | undefined
}

const ISO_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/

function parseTime(value: unknown, key: string): Date | undefined {
  if (value === undefined || value instanceof Date) return value
  const date = typeof value === 'string' ? new Date(value) : undefined
  if (date?.toJSON() === value) return date
  throw errorAt('invalid_item', key, 'must be a date and time, such as 2026-01-31T09:30:00.000Z')
}

/** True if the value holds an ISO date as a string, at a place where the schema's output type is not known. */
function mayHideDate(types: OutputTypes, value: unknown): boolean {
  if (typeof value === 'string') return types.opaque && ISO_DATE.test(value)
  if (Array.isArray(value)) return value.some((element) => mayHideDate(types.element, element))
  return isDoc(value) && Object.keys(value).some((key) => mayHideDate(types.member(key), value[key]))
}

export class RowParser {
  readonly #model: Model
  readonly #allowMisfits: boolean

  constructor(model: Model, allowMisfits: boolean) {
    this.#model = model
    this.#allowMisfits = allowMisfits
  }

  #merge(current: Doc, data: Doc, mentioned: MentionedPaths): Doc {
    return withProtectedValues(this.#model, mergeRow(this.#model, current, data, mentioned), current)
  }

  /**
   * Only a backup marks whether a transform's output is a date or a string. For other rows, the transform is run to
   * find out.
   */
  async #reviveDates(item: Doc): Promise<Doc> {
    for (const key of this.#model.keys) {
      const [value, schema] = [own(item, key), memberOf(this.#model.schema, key)]
      if (!schema || !mayHideDate(rowTypesOf(this.#model).member(key), value)) continue
      const output = await parseAt(schema, value, [key], [])
      if (isSameAsJson(output, value)) put(item, key, output)
      else
        throw errorAt(
          'invalid_item',
          key,
          'could be a date or text, and the schema does not say; export it as NDJSON',
        )
    }
    return item
  }

  /** The stored item has not changed since the export. So every difference is an edit, and is input for the schema. */
  async #applyEdits(item: Doc, current: Doc): Promise<Doc> {
    const fields = await parseAgainst(this.#model, item, current, [], jsonSource(this.#model, []))
    const unedited =
      Object.keys(fields).every((key) => isDeepStrictEqual(fields[key], own(current, key))) &&
      Object.keys(current).every((key) => own(item, key) !== undefined || SYSTEM_KEYS.includes(key))
    return unedited ? item : { ...item, ...fields, updated: undefined }
  }

  /** The stored item has changed since the export. A field that differs may be an edit or a transform's old output. */
  #refuseAmbiguousEdits(item: Doc, current: Doc): void {
    const ambiguous = this.#model.keys.filter((key) => {
      const value = own(item, key)
      return (
        value !== undefined &&
        !isDeepStrictEqual(value, own(current, key)) &&
        transforms(memberOf(this.#model.schema, key) as Schema)
      )
    })
    const cause =
      'has a transform, and the item has changed since the export, so this may be an edit or an older output'
    refuseProblems(ambiguous.map((key) => [key, `${cause}; export it again, or restore from NDJSON`]))
  }

  async #parseExported(data: Doc, mentioned: MentionedPaths, current: Doc | null): Promise<ParsedRow> {
    const model = this.#model
    const isBackup = isBackupLine(data)
    let item = itemOfLine(model, data)
    if (!isBackup) item = await this.#reviveDates(item)
    if (!isBackup && current) item = this.#merge(current, item, mentioned)
    if (current && current._etag === item._etag) item = await this.#applyEdits(item, current)
    else if (current && !isBackup) this.#refuseAmbiguousEdits(item, current)
    if (!isEtag(item._etag)) {
      throw errorAt(
        'invalid_item',
        '_etag',
        'is not a tag of ours; leave it out, and the row is read as new input',
      )
    }
    const problems: Problem[] = []
    const checked = await checkStoredItem(model, item, item, problems)
    if (problems.length > 0 && !this.#allowMisfits) {
      const foreign = Object.keys(withoutSystemKeys(item)).filter((key) => !memberOf(model.schema, key))
      const hint =
        foreign.length > 0
          ? `the row has ${foreign.join(', ')} instead, so it may be of another resource; if not, `
          : ''
      refuseProblems(
        problems.map(([path, message]) => [path, `${message}; ${hint}--allow-misfits restores it as it is`]),
      )
    }
    // The exported values stay as they are. The schema adds only the defaults that it has gained since.
    const fields = withoutSystemKeys(item)
    for (const key of Object.keys(checked)) if (!Object.hasOwn(fields, key)) put(fields, key, checked[key])
    return {
      id: item.id === undefined ? undefined : checkNewId(item.id),
      fields: { ...fields, ...(await fillDefaults(model, fields)) },
      created: parseTime(item.created, 'created'),
      updated: parseTime(item.updated, 'updated'),
      etag: item._etag,
      expiresAt: isBackup
        ? (parseTime(data.$expires ?? undefined, '$expires')?.getTime() ?? null)
        : undefined,
    }
  }

  /** `current` is the item that the row would overwrite. */
  async parse({ data, mentioned = [] }: Row, current: Doc | null): Promise<ParsedRow> {
    // A row with an ETag was exported. It holds the schema's output, so no transform may run on it again.
    if (data._etag !== undefined) return this.#parseExported(data, mentioned, current)
    const model = this.#model
    const [created, updated] = [parseTime(data.created, 'created'), parseTime(data.updated, 'updated')]
    if (!current) {
      const problems: Problem[] = []
      checkCoercions(branchesOf(model.schema), data, [], problems)
      refuseProblems(problems)
      const { id, data: fields } = await parseItem(model, data)
      return { id, fields, created, updated }
    }
    const next = this.#merge(current, data, mentioned)
    const fields = await checkWholeItem(
      model,
      await parseAgainst(model, next, current, model.keys, jsonSource(model, [])),
      current.id,
    )
    // The row cannot remove a field that only another version of the schema has.
    for (const [key, value] of Object.entries(withoutSystemKeys(current))) {
      if (!memberOf(model.schema, key)) put(fields, key, value)
    }
    return { id: current.id as string, fields, created, updated }
  }
}
