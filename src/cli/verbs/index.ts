import { InvalidArgumentError, Option } from 'commander'
import { transferVerbs } from '../transfer/index.js'
import type { Verb } from '../verb.js'

const HIGHEST_PORT = 65_535

function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= HIGHEST_PORT) return Number(text)
  throw new InvalidArgumentError(`Give a number up to ${HIGHEST_PORT}, or 0 for any free port.`)
}

const serve: Verb = {
  name: 'serve',
  summary: 'Serve the REST API, its docs and the admin page.',
  details: 'Beyond loopback the admin page needs a token, and the REST API is open unless bindings guard it.',
  options: [
    new Option('-p, --port <number>', '0 takes a free one').default(8080).argParser(portOf),
    new Option('--host <address>', 'where to listen').default('127.0.0.1'),
    new Option('--token <text>', 'the password of the admin page').env('REDIS_RESOURCES_TOKEN'),
  ],
  examples: ['serve', 'serve --config shop.ts --port 3000 --redis redis://127.0.0.1:6379'],
  load: () => import('../serve/run.js'),
}

const check: Verb = {
  name: 'check',
  summary: 'Compare items with their indices, references and schema.',
  details: 'It is safe while others write. The exit status is 1 if a problem remains.',
  options: [new Option('--repair', 'mend the indices; no item is changed')],
  examples: ['check', 'check --repair --redis redis://127.0.0.1:6379'],
  load: () => import('./check.js'),
}

const reindex: Verb = {
  name: 'reindex',
  summary: 'Build the indices that the config adds.',
  details:
    'It is safe while others write, and resumes if interrupted. "check --repair" mends a damaged index.',
  options: [new Option('--prune', 'also drop the indices, rules and feeds that the config no longer has')],
  examples: ['reindex', 'reindex --prune --json'],
  load: () => import('./reindex.js'),
}

export const verbs: readonly Verb[] = [serve, ...transferVerbs, check, reindex]
