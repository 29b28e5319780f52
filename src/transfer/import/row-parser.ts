/** Turns one row into the fields, the times and the expiry time of an item. */

import { isDeepStrictEqual } from 'node:util'
import { checkCoercions } from '../../codec/coercions.js'
import { fillDefaults } from '../../codec/defaults.js'
import { checkWholeItem, jsonSource, parseAgainst } from '../../codec/json-items.js'
import type { OutputTypes } from '../../codec/revive.js'
import { isSameAsJson } from '../../codec/round-trip/equality.js'
import { checkStoredItem } from '../../codec/stored-items.js'
import type { Problem } from '../../errors.js'
import { branchesOf } from '../../schema/branches.js'
import { memberOf, type Schema, transforms } from '../../schema/description.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model/model.js'
import { parseItem, refuseItem, refuseProblems, withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { checkNewId, isEtag } from '../../schema/values/ids.js'
import { parseAt } from '../../schema/zod/parse.js'
import { isBackupLine, itemOfLine, rowTypesOf } from '../formats/backup.js'
import type { Row } from '../reader/options.js'
import { mergeRow } from './upsert.js'

interface ParsedRow {
  readonly id: string | undefined
  readonly fields: Doc
  readonly created?: Date | undefined
  readonly updated?: Date | undefined
  readonly etag?: string | undefined
  /** In milliseconds since 1970, or null for never. Only the line of a backup has it. */
  readonly expiresAt?: number | null | undefined
}

/** A time as our export writes it. */
const ISO_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/

function parseTime(value: unknown, key: string): Date | undefined {
  if (value === undefined || value instanceof Date) return value
  const date = typeof value === 'string' ? new Date(value) : undefined
  if (date?.toJSON() === value) return date
  refuseItem(key, 'must be a date and time, such as 2026-01-31T09:30:00.000Z')
}

/** True if the value holds an ISO date as a string, at a place where the schema's output type is not known. */
function mayHideDate(types: OutputTypes, value: unknown): boolean {
  if (typeof value === 'string') return types.opaque && ISO_DATE.test(value)
  if (Array.isArray(value)) return value.some((element) => mayHideDate(types.element, element))
  return isDoc(value) && Object.keys(value).some((key) => mayHideDate(types.member(key), value[key]))
}

/**
 * Only a backup marks whether a transform's output is a date or a string. For other rows, the transform is run to
 * find out.
 */
async function reviveDates(model: Model, item: Doc): Promise<Doc> {
  for (const key of model.keys) {
    const [value, schema] = [own(item, key), memberOf(model.schema, key)]
    if (!schema || !mayHideDate(rowTypesOf(model).member(key), value)) continue
    const output = await parseAt(schema, value, [key], [])
    if (isSameAsJson(output, value)) put(item, key, output)
    else refuseItem(key, 'could be a date or text, and the schema does not say; export it as NDJSON')
  }
  return item
}

/** The stored item has not changed since the export. So every difference is an edit, and is input for the schema. */
async function applyEdits(model: Model, item: Doc, current: Doc): Promise<Doc> {
  const fields = await parseAgainst(model, item, current, [], jsonSource(model, []))
  const unedited =
    Object.keys(fields).every((key) => isDeepStrictEqual(fields[key], own(current, key))) &&
    Object.keys(current).every((key) => own(item, key) !== undefined || SYSTEM_KEYS.includes(key))
  return unedited ? item : { ...item, ...fields, updated: undefined }
}

/** The stored item has changed since the export. A field that differs may be an edit or a transform's old output. */
function refuseAmbiguousEdits(model: Model, item: Doc, current: Doc): void {
  const ambiguous = model.keys.filter((key) => {
    const value = own(item, key)
    const differs = value !== undefined && !isDeepStrictEqual(value, own(current, key))
    return differs && transforms(memberOf(model.schema, key) as Schema)
  })
  const cause =
    'has a transform, and the item has changed since the export, so this may be an edit or an older output'
  refuseProblems(ambiguous.map((key) => [key, `${cause}; export it again, or restore from NDJSON`]))
}

async function parseExported(
  model: Model,
  { data, mentioned = [] }: Row,
  current: Doc | null,
  allowMisfits: boolean,
): Promise<ParsedRow> {
  const isBackup = isBackupLine(data)
  let item = itemOfLine(model, data)
  if (!isBackup) item = await reviveDates(model, item)
  if (!isBackup && current) item = mergeRow(model, current, item, mentioned)
  if (current && current._etag === item._etag) item = await applyEdits(model, item, current)
  else if (current && !isBackup) refuseAmbiguousEdits(model, item, current)
  if (!isEtag(item._etag))
    refuseItem('_etag', 'is not a tag of ours; leave it out, and the row is read as new input')
  const problems: Problem[] = []
  const checked = await checkStoredItem(model, item, item, problems)
  if (problems.length > 0 && !allowMisfits) {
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
    expiresAt: isBackup ? (parseTime(data.$expires ?? undefined, '$expires')?.getTime() ?? null) : undefined,
  }
}

/** `current` is the item that the row would overwrite. */
export async function parseRow(
  model: Model,
  row: Row,
  current: Doc | null,
  allowMisfits: boolean,
): Promise<ParsedRow> {
  const { data, mentioned = [] } = row
  // A row with an ETag was exported. It holds the schema's output, so no transform may run on it again.
  if (data._etag !== undefined) return parseExported(model, row, current, allowMisfits)
  const [created, updated] = [parseTime(data.created, 'created'), parseTime(data.updated, 'updated')]
  if (!current) {
    const problems: Problem[] = []
    checkCoercions(branchesOf(model.schema), data, [], problems)
    refuseProblems(problems)
    const { id, data: fields } = await parseItem(model, data)
    return { id, fields, created, updated }
  }
  const next = mergeRow(model, current, data, mentioned)
  const parsed = await parseAgainst(model, next, current, model.keys, jsonSource(model, []))
  const fields = await checkWholeItem(model, parsed, current.id)
  // The row cannot remove a field that only another version of the schema has.
  for (const [key, value] of Object.entries(withoutSystemKeys(current))) {
    if (!memberOf(model.schema, key)) put(fields, key, value)
  }
  return { id: current.id as string, fields, created, updated }
}
