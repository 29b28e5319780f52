/** Writes one new version of a file, and makes it the current one with its last byte. */

import { type FileOutcome, type FileRecord, Version } from '../../engine/files.js'
import type { Binding } from '../../engine/partition.js'
import { errorAt } from '../../errors.js'
import { generateId } from '../../schema/ids.js'
import type { ItemVersion } from '../call-options.js'
import { chunksOf, type Tap } from './chunks.js'

/** A step in Redis that takes effect only while these terms hold. */
export type GuardedStep = (terms: { witnesses?: ItemVersion[]; previous?: string }) => Promise<FileOutcome>

interface Upload {
  readonly id: string
  readonly name: string
  /** In bytes. */
  readonly most: number
  readonly contentType: string | undefined
  readonly signal: AbortSignal | undefined
  /** Makes a step on the caller's conditions. */
  settle(step: GuardedStep): Promise<FileOutcome>
  /** Throws if the outcome is a refusal. */
  check(outcome: FileOutcome): void
}

const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?: *;[ -~]*)?$/
const LONGEST_MEDIA_TYPE = 255

export function isMediaType(type: unknown): type is string {
  return typeof type === 'string' && type.length <= LONGEST_MEDIA_TYPE && MEDIA_TYPE.test(type)
}

function checkContentType(type: string): string {
  if (isMediaType(type)) return type
  throw errorAt(
    'invalid_item',
    'contentType',
    `must be a media type such as image/png, of at most ${LONGEST_MEDIA_TYPE} characters`,
  )
}

export async function upload(
  binding: Binding,
  tap: Tap,
  { id, name, most, signal, settle, check, ...given }: Upload,
): Promise<FileRecord & { replaced: boolean }> {
  const contentType = checkContentType(given.contentType ?? 'application/octet-stream')
  await binding.restoration()
  const token = generateId()
  const version = new Version(binding.table, id, token, name)
  const step = async (kind: 'begin' | 'commit', more: object): Promise<FileOutcome> => {
    const outcome = await settle((terms) =>
      version.step(binding.deadline(signal), kind, { name, ...more, ...terms }),
    )
    check(outcome)
    return outcome
  }
  await step('begin', { contentType })
  // A renewal that fails shows in the next chunk, if it mattered.
  const renew = (): void => void version.step(binding.deadline(), 'hold').catch(() => undefined)
  const renewal = setInterval(renew, binding.table.tuning.lease / 4).unref()
  try {
    let size = 0
    let chunks = 0
    for await (const bytes of chunksOf(tap, signal)) {
      if (size + bytes.length > most) throw errorAt('limit_exceeded', name, `can be at most ${most} bytes`)
      if (!(await version.append(binding.deadline(signal), size, bytes))) check({ refused: 'gone' })
      size += bytes.length
      chunks++
    }
    const record: FileRecord = { version: token, size, contentType, modified: Date.now() }
    const { replaced = false } = await step('commit', {
      record: JSON.stringify(record),
      size: String(size),
      chunks,
    })
    return { ...record, replaced }
  } catch (error) {
    await version.release(true)
    throw error
  } finally {
    clearInterval(renewal)
  }
}
