import { errorWithIssues, type Problem, ResourceError } from '../../errors.js'
import { isHidden } from '../../schema/model/hidden.js'
import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import { isWithin, valueAt } from '../../schema/values/object-paths.js'

const UNSEEN: Problem = [
  '',
  'a field that admins cannot see is missing or invalid; set it from the application',
]

/** A hidden field can be at fault without having been sent, as when it is required. Then it is not named. */
export function concealFaults(model: Model, sent: Doc, error: unknown): unknown {
  if (!(error instanceof ResourceError) || !error.issues || error.code === 'conflict') return error
  const wasSent = (path: string): boolean =>
    model.hidden.some((hidden) => isWithin(path, hidden) && valueAt(sent, hidden) !== undefined)
  const entries = Object.entries(error.issues)
  const shown = entries.filter(([path]) => !isHidden(model, path) || wasSent(path))
  if (shown.length === entries.length) return error
  const problems = shown.flatMap(([path, messages]) => messages.map((message): Problem => [path, message]))
  return errorWithIssues(error.code, [...problems, UNSEEN])
}
