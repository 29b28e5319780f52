/** PostgreSQL through `pg`: prepared statements, a B-tree for each declared index, page and total together. */
import type pg from 'pg'
import type { Order, Setup } from '../orders.js'
import { type Ask, PAGE, type Work } from '../workload.js'

const TYPES: Record<keyof Order, string> = {
  id: 'text',
  customer: 'text',
  status: 'text',
  country: 'text',
  total: 'float8',
  placed: 'timestamptz',
  gift: 'boolean',
  name: 'text',
  note: 'text',
  archived: 'boolean',
}
const COLUMNS = Object.keys(TYPES) as (keyof Order)[]

export async function createTable(
  client: pg.Client,
  { name, filterable, sortable, searchable, indexes }: Setup,
): Promise<void> {
  const columns = COLUMNS.map((column) => `${column} ${TYPES[column]}`)
  // Stored, so that no query has to split the text again.
  if (searchable) columns.push(`words tsvector GENERATED ALWAYS AS (to_tsvector('simple', note)) STORED`)
  await client.query(`CREATE TABLE ${name} (${columns}, PRIMARY KEY (id))`)
  if (searchable) await client.query(`CREATE INDEX ON ${name} USING gin (words)`)
  // An index for sorting ends with the id, so that it gives the whole order. An enum is better off without.
  const single = [...new Set([...filterable, ...sortable])].map((path) =>
    sortable.includes(path) && path !== 'status' ? [path, 'id'] : [path],
  )
  for (const paths of [...single, ...indexes.map((compound) => [...compound, 'id'])]) {
    await client.query(`CREATE INDEX ON ${name} (${paths})`)
  }
}

export function insertRows(client: pg.Client, table: string, batch: readonly Order[]): Promise<unknown> {
  const arrays = COLUMNS.map((column, i) => `$${i + 1}::${TYPES[column]}[]`)
  const values = COLUMNS.map((column) => batch.map((order) => order[column] ?? null))
  return client.query({
    name: `bulk ${table}`,
    text: `INSERT INTO ${table} (${COLUMNS}) SELECT * FROM unnest(${arrays})`,
    values,
  })
}

export function insertRow(client: pg.Client, table: string, order: Order): Promise<unknown> {
  const text = `INSERT INTO ${table} VALUES (${COLUMNS.map((_, i) => `$${i + 1}`)})`
  return client.query({
    name: `insert ${table}`,
    text,
    values: COLUMNS.map((column) => order[column] ?? null),
  })
}

export async function loadTable(client: pg.Client, setup: Setup, batches: Iterable<Order[]>): Promise<void> {
  await createTable(client, setup)
  for (const batch of batches) await insertRows(client, setup.name, batch)
  await client.query(`VACUUM ANALYZE ${setup.name}`)
  await client.query('CHECKPOINT')
}

export async function askPostgres(client: pg.Client, work: Work, count: number): Promise<Ask> {
  const table = work.setup.name
  const keys = work.sort.split(',')
  const columns = [...keys, keys.at(-1)?.startsWith('-') ? '-id' : 'id']
  const order = columns.map((key) => (key.startsWith('-') ? `${key.slice(1)} DESC` : key))
  let [where, ...values] = work.sql
  if (work.cursorAt) {
    const anchor = `SELECT placed, id FROM ${table} ORDER BY ${order} LIMIT 1 OFFSET ${work.cursorAt * count - 1}`
    where = '(placed, id) < ($1, $2)'
    values = Object.values((await client.query(anchor)).rows[0])
  }
  const total = work.total ? `, (SELECT count(*)::int FROM ${table} WHERE ${where}) AS matches` : ''
  const range = `LIMIT ${PAGE} OFFSET ${(work.offset ?? 0) * count}`
  const statement = {
    name: work.name,
    text: `SELECT ${COLUMNS}${total} FROM ${table} WHERE ${where} ORDER BY ${order} ${range}`,
    values,
  }
  return async () => {
    const { rows } = await client.query(statement)
    return { items: rows, total: work.total ? (rows[0]?.matches ?? 0) : undefined }
  }
}
