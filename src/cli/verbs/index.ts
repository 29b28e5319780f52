import { Option } from 'commander'
import { transferVerbs } from '../transfer/index.js'
import type { Verb } from '../verb.js'

const check: Verb = {
  name: 'check',
  summary: 'Compare items with their indices, references and schema.',
  details: 'It is safe while others write. The exit status is 1 if a problem remains.',
  options: [new Option('--repair', 'mend the indices; no item is changed')],
  examples: ['check', 'check --repair --redis redis://127.0.0.1:6379'],
  load: () => import('./check.js'),
}

export const verbs: readonly Verb[] = [...transferVerbs, check]
