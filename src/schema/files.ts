/** The `files` option. */
import { errorAt } from '../errors.js'
import { isDoc } from './documents.js'
import { checkOptions, NAME, NAME_RULE } from './names.js'

/** By name, the most bytes of each file. */
export function filesOf(option: unknown = {}): Map<string, number> {
  if (!isDoc(option))
    throw errorAt('invalid_definition', 'files', 'must be like { avatar: { maxBytes: 1_000_000 } }')
  const limits = Object.entries(option).map(([name, rules]): [string, number] => {
    const path = `files.${name}`
    if (!NAME.test(name)) throw errorAt('invalid_definition', path, NAME_RULE)
    checkOptions('invalid_definition', path, rules, ['maxBytes'])
    if (Number.isSafeInteger(rules.maxBytes) && (rules.maxBytes as number) > 0)
      return [name, rules.maxBytes as number]
    throw errorAt('invalid_definition', `${path}.maxBytes`, 'must be a whole number of 1 or more')
  })
  return new Map(limits)
}
