import { Argument, Option } from 'commander'
import { READER_FLAGS } from '../../transfer/formats/reading/options.js'
import type { Verb } from '../verb.js'

const RESOURCE = new Argument('<resource>', 'the name of a resource in the config')

const readingOptions = READER_FLAGS.map(({ flags, description, choices, repeatable }) => {
  const option = new Option(flags, repeatable ? `${description}; repeat it for more` : description).helpGroup(
    'Reading the file:',
  )
  if (choices) option.choices(choices)
  return repeatable
    ? option.argParser((value: string, earlier: string[] = []) => [...earlier, value])
    : option
})

export const transferVerbs: readonly Verb[] = [
  {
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
      ...readingOptions,
    ],
    examples: [
      'import users users.csv',
      'import users staff.csv --upsert --date-order dmy',
      'import users - < backup.ndjson',
    ],
    load: () => import('./import.js'),
  },
  {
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
    load: () => import('./export.js'),
  },
]
