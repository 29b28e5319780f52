import type { Doc } from '../../schema/values/documents.js'
import { TextReader } from './text-reader.js'

export function parseFilterText(text: string): Doc {
  const reader = new TextReader('filter', text)
  if (!reader.take('{')) reader.expected('an object, such as {age:{$gte:18}}')
  const filter = reader.members('}')
  reader.end()
  return filter
}
