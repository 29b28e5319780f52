/** What --rename and --ignore say about a column or a key. */
import type { ReadingOptions } from './options.js'
import { flagFault } from './refusals.js'
import { folded } from './values/kinds.js'

/** By folded name: the field to read it as, or null to leave it out. */
export type Naming = ReadonlyMap<string, string | null>

export function namingOf({ rename = [], ignore = [] }: ReadingOptions): Naming {
  const naming = new Map<string, string | null>(ignore.map((name) => [folded(name), null]))
  for (const pair of rename) {
    const at = pair.lastIndexOf('=')
    if (at < 1 || at === pair.length - 1)
      throw flagFault('--rename', `takes column=field, such as "E-mail address=email", not "${pair}"`)
    naming.set(folded(pair.slice(0, at)), pair.slice(at + 1).trim())
  }
  return naming
}
