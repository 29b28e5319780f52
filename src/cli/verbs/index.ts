/** The verbs, with their flags and help. */

import { Argument, InvalidArgumentError, Option } from 'commander'
import { READER_CHOICES } from '../../transfer/reader/options.js'
import type { Verb } from '../verb.js'

const HIGHEST_PORT = 65_535

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= HIGHEST_PORT) return Number(text)
  throw new InvalidArgumentError(`Give a number up to ${HIGHEST_PORT}, or 0 for any free port.`)
}

const serve: Verb = {
  name: 'serve',
  summary: 'Serve the REST API, its docs and the admin page.',
  details: 'Beyond loopback the admin page needs a token, and the REST API is open unless bindings guard it.',
  options: [
    new Option('-p, --port <number>', '0 takes a free one').default(8080).argParser(parsePort),
    new Option('--host <address>', 'where to listen').default('127.0.0.1'),
    new Option('--token <text>', 'the password of the admin page').env('REDIS_RESOURCES_TOKEN'),
  ],
  examples: ['serve', 'serve --config shop.ts --port 3000 --redis redis://127.0.0.1:6379'],
  load: async () => (await import('./serve.js')).runServe,
}

const RESOURCE = new Argument('<resource>', 'the name of a resource in the config')

function repeatable(flags: string, description: string): Option {
  const append = (value: string, earlier: string[] = []): string[] => [...earlier, value]
  return new Option(flags, `${description}; repeat it for more`).argParser(append)
}

const readerOptions = [
  new Option('--format <format>', 'the format, where the name or content does not show it'),
  new Option('--encoding <name>', 'the character encoding, such as windows-1251 or shift_jis'),
  new Option('--delimiter <character>', 'what parts the cells, such as ";" or tab'),
  new Option(
    '--quotes <style>',
    'how a quote is written in a quoted cell, or none if cells are never quoted',
  ),
  new Option('--header-line <number>', 'the line that names the columns'),
  new Option('--columns <names>', 'the columns of a file without a header, parted by commas'),
  repeatable('--rename <column=field>', 'read a column or key as that field'),
  repeatable('--ignore <column>', 'leave out a column or key'),
  repeatable('--null <text>', 'a cell that stands for no value, such as NULL or N/A'),
  new Option('--text <style>', "whether a leading ' and the word null are marks, as in an export, or text"),
  new Option('--keep-exponents', 'take 1.23E+15 in a text field as it stands'),
  new Option('--pad-rows', 'take the cells that a short row lacks as empty'),
  new Option('--list-separator <text>', 'what parts the elements of a list in one cell'),
  new Option('--decimal <sign>', 'the decimal sign, which settles 1,234'),
  new Option('--date-order <order>', 'the order of day, month and year, which settles 03/04/2026'),
  new Option('--timezone <zone>', 'the zone of times that name none, such as UTC or Europe/Paris'),
  new Option('--years-from <year>', 'the first of the hundred years that two digits stand for, such as 1950'),
  new Option('--date-numbers <unit>', 'what a number in a date field counts'),
].map((option) => {
  const choices = READER_CHOICES[option.attributeName() as keyof typeof READER_CHOICES]
  return (choices ? option.choices(choices) : option).helpGroup('Reading the file:')
})

const importVerb: Verb = {
  name: 'import',
  summary: 'Load items from CSV, TSV, JSON or NDJSON.',
  details: 'It checks the whole input first, and writes nothing if a row is bad.',
  arguments: [RESOURCE, new Argument('[file]', 'the file, or - for standard input').default('-')],
  options: [
    new Option('--check', 'only check the input').conflicts('skipBad'),
    new Option('--skip-bad', 'write the good rows, and list the others'),
    new Option('--upsert', "overwrite the item that has a row's id or, without an id, its unique value"),
    new Option(
      '--allow-dangling',
      'accept references to missing items, as when resources refer to each other',
    ),
    new Option('--allow-misfits', 'restore exported items even if the schema now refuses them'),
    ...readerOptions,
  ],
  examples: [
    'import users users.csv',
    'import users staff.csv --upsert --date-order dmy',
    'import users - < backup.ndjson',
  ],
  load: async () => (await import('./import.js')).runImport,
}

const exportVerb: Verb = {
  name: 'export',
  summary: 'Write items to standard output or a file.',
  details: 'NDJSON is the backup: import restores its ids, times, hidden fields, deadlines and files.',
  arguments: [RESOURCE],
  options: [
    new Option(
      '--format <format>',
      "the format (default: by the output's extension, or else ndjson)",
    ).choices(['ndjson', 'json', 'csv']),
    new Option('--filter <filter>', 'a filter as JSON, whose keys need no quotes'),
    new Option('-o, --output <file>', 'write this file, which appears only once it is complete'),
  ],
  examples: [
    'export users -o users.ndjson',
    `export users --format csv --filter '{age:{$gte:18}}' > adults.csv`,
  ],
  load: async () => (await import('./export.js')).runExport,
}

const check: Verb = {
  name: 'check',
  summary: 'Compare items with their indices, references and schema.',
  details: 'It is safe while others write. The exit status is 1 if a problem remains.',
  options: [new Option('--repair', 'mend the indices; no item is changed')],
  examples: ['check', 'check --repair --redis redis://127.0.0.1:6379'],
  load: async () => (await import('./check.js')).runCheck,
}

const reindex: Verb = {
  name: 'reindex',
  summary: 'Build the indices that the config adds.',
  details:
    'It is safe while others write, and resumes if interrupted. "check --repair" mends a damaged index.',
  options: [new Option('--prune', 'also drop the indices, rules and feeds that the config no longer has')],
  examples: ['reindex', 'reindex --prune --json'],
  load: async () => (await import('./reindex.js')).runReindex,
}

export const verbs: readonly Verb[] = [serve, importVerb, exportVerb, check, reindex]
