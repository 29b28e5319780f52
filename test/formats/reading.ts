import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { buildModel } from '../../src/schema/model/model.js'
import { openRowReader } from '../../src/transfer/reader/reader.js'

export const modelOf = (shape) =>
  buildModel(defineResource({ name: 'people', schema: shape._zod ? shape : z.object(shape) }))

/** The rows of a file, whose bytes arrive in chunks of `chunk`. The other options are the reader's. */
export async function rowsOf(model, content, { name = undefined, chunk = 65_536, ...options } = {}) {
  const bytes = Buffer.from(content)
  async function* open() {
    for (let at = 0; at < bytes.length; at += chunk) yield bytes.subarray(at, at + chunk)
  }
  const reading = await openRowReader(model, { name, open }, options)
  const rows = []
  for await (const batch of reading.rows()) rows.push(...batch)
  return rows
}

/** For each row its data, or if it has problems their text, as "line 2, age: ...". */
export async function read(shape, content, options = {}) {
  return (await rowsOf(modelOf(shape), content, options)).map(({ line, data, problems }) =>
    problems ? problems.map(([path, message]) => `line ${line}, ${path}: ${message}`).join('\n') : data,
  )
}

/** What the cells of one column are read as, in a file with semicolons. */
export async function column(field, cells, options = {}) {
  const text = cells.map((cell) => `x;"${cell.replaceAll('"', '""')}"\n`).join('')
  const rows = await read({ name: z.string(), v: field }, `name;v\n${text}`, options)
  return rows.map((row) => (typeof row === 'string' ? row : row.v))
}
