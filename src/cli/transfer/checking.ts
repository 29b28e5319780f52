/** The first pass of an import, which writes nothing. */

import type { Problem } from '../../errors.js'
import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import { isMediaType } from '../../store/files/upload.js'
import type { RowReader } from '../../transfer/formats/reading/options.js'
import { CommandError } from '../exit.js'
import { Conflicts, withConstraints } from './conflicts.js'
import { type Drafting, draftsOf } from './drafting.js'
import { entriesOf, type ItemEntry } from './entries.js'
import type { Findings } from './findings.js'

const BASE_64 = /^[A-Za-z0-9+/]*={0,2}$/

function fileProblem(
  model: Model,
  { $file: name, size, contentType }: Doc,
  received: number,
): string | undefined {
  const most = model.files.get(name as string)
  if (most === undefined) return `is not in the files of ${model.name}; declare it`
  if (!isMediaType(contentType)) return 'has no valid contentType'
  if (received !== size) return `should have ${size} bytes; the backup is cut short or damaged`
  return received > most ? `has ${received} bytes; raise its maxBytes` : undefined
}

/** Follows the lines of the files. A bad file makes its item a bad row. */
class FileLines {
  readonly #model: Model
  readonly #findings: Findings
  #owner: ItemEntry | undefined
  #open: { header: Doc; line: number; received: number } | undefined

  constructor(model: Model, findings: Findings) {
    this.#model = model
    this.#findings = findings
  }

  begin(header: Doc, line: number): void {
    this.end(this.#owner)
    if (!this.#owner)
      throw new CommandError('invalid_item', `line ${line}: a file must follow its item; nothing was written`)
    this.#open = { header, line, received: 0 }
  }

  add(bytes: unknown, line: number): void {
    if (!this.#open)
      throw new CommandError('invalid_item', `line ${line}: these bytes follow no file; nothing was written`)
    this.#open.received +=
      typeof bytes === 'string' && BASE_64.test(bytes) ? Buffer.byteLength(bytes, 'base64') : Number.NaN
  }

  /** `owner` is the item that any further files belong to. */
  end(owner?: ItemEntry): void {
    const open = this.#open
    const problem = open && fileProblem(this.#model, open.header, open.received)
    if (open && problem && this.#owner) {
      const problems: Problem[] = [['', `the file ${JSON.stringify(open.header.$file)} ${problem}`]]
      this.#findings.bad({ number: this.#owner.number, line: open.line }, problems)
    }
    this.#open = undefined
    this.#owner = owner
  }
}

export interface Checked {
  readonly rows: number
  readonly linked: boolean
}

export async function checkAll(
  drafting: Drafting,
  reading: RowReader,
  findings: Findings,
  allowDangling: boolean,
  advance: (rows: number) => void,
): Promise<Checked> {
  const conflicts = new Conflicts(drafting, findings, allowDangling)
  const files = new FileLines(drafting.collection.model, findings)
  let rows = 0
  for await (const entry of entriesOf(reading)) {
    if ('file' in entry) files.begin(entry.file, entry.line)
    else if ('bytes' in entry) files.add(entry.bytes, entry.line)
    else {
      files.end(entry.items.at(-1))
      await conflicts.check(await draftsOf(drafting, entry.items, findings, withConstraints))
      rows += entry.items.length
    }
    advance(rows)
  }
  files.end()
  conflicts.settle()
  return { rows, linked: conflicts.linked }
}
