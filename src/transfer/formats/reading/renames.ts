/** Parses --rename and --ignore. */
import type { ReadingOptions } from './options.js'
import { flagError } from './refusals.js'
import { folded } from './values/kinds.js'

/** By folded name: the field to read it as, or null to leave it out. */
export type Renames = ReadonlyMap<string, string | null>

export function renamesOf({ rename = [], ignore = [] }: ReadingOptions): Renames {
  const renames = new Map<string, string | null>(ignore.map((name) => [folded(name), null]))
  for (const pair of rename) {
    const at = pair.lastIndexOf('=')
    if (at < 1 || at === pair.length - 1)
      throw flagError('--rename', `takes column=field, such as "E-mail address=email", not "${pair}"`)
    renames.set(folded(pair.slice(0, at)), pair.slice(at + 1).trim())
  }
  return renames
}
