/** The write sources for JSON: a row of a file, an HTTP client and a hook. */

import type { Problem } from '../errors.js'
import { createPause } from '../scheduling/time-slices.js'
import { revealsHidden } from '../schema/hidden.js'
import type { Model } from '../schema/model.js'
import { isWithin } from '../schema/object-paths.js'
import { isShownAs } from '../schema/round-trip/equality.js'
import type { Doubt, Sender } from '../schema/round-trip/sender.js'
import { keyProblem, revive } from './revive.js'

/** For plain JSON, such as a row of a file. */
export function jsonSource(model: Model, problems: Problem[]): Sender {
  const context = { problems, hidden: model.hidden }
  return {
    problems,
    same: isShownAs,
    pause: createPause(),
    toInput: (branches, value, path) => revive(branches, value, path, context),
    strayKey: (branch, path, key) => keyProblem([branch], path, key, context),
  }
}

/** A client has not read the hidden values, and `parseClientEdit` puts back the read-only ones. */
export function clientSource(model: Model, problems: Problem[], possibleOutputs: Doubt | undefined): Sender {
  const guarded = [...model.hidden, ...model.readOnly]
  return {
    ...jsonSource(model, problems),
    possibleOutputs,
    isExempt: (path) => guarded.some((outer) => isWithin(path, outer)),
    holdsHidden: (path) => revealsHidden(model, path),
  }
}

/** A hook's `data` has the type of the schema's output. */
export function hookSource(model: Model): Sender {
  return { ...jsonSource(model, []), outputs: 'expected' }
}
