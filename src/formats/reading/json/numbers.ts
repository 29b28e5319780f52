import { hasCode, type Problem } from '../../../errors.js'
import { checkNumbers } from '../../../rest/request/body-numbers.js'

/** The numbers of valid JSON that parsing has rounded. `path` leads from the item to this JSON. */
export function roundedNumbers(json: string, path: readonly string[]): Problem[] {
  try {
    checkNumbers(json)
    return []
  } catch (error) {
    if (!hasCode(error, 'invalid_item')) throw error
    return Object.entries(error.issues ?? {}).flatMap(([inner, messages]) =>
      messages.map((message): Problem => [[...path, inner].filter(Boolean).join('.'), message]),
    )
  }
}
