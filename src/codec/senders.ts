/** How the values of a client and those of a hook are read when they are compared with a stored item. */

import type { Problem } from '../errors.js'
import { createPause } from '../scheduling/time-slices.js'
import { revealsHidden } from '../schema/hidden.js'
import type { Model } from '../schema/model.js'
import { isWithin } from '../schema/object-paths.js'
import { isShownAs } from '../schema/round-trip/equality.js'
import type { Doubt, Sender } from '../schema/round-trip/sender.js'
import { keyProblem, revive } from './revive.js'

/** For JSON, such as a row of a file. */
export function jsonSender(model: Model, problems: Problem[]): Sender {
  const review = { problems, hidden: model.hidden }
  return {
    problems,
    same: isShownAs,
    pause: createPause(),
    toInput: (readings, value, path) => revive(readings, value, path, review),
    strayKey: (reading, path, key) => keyProblem([reading], path, key, review),
  }
}

/** A client has not read the hidden values, and its caller puts back the read-only ones. */
export function clientSender(model: Model, problems: Problem[], doubt: Doubt | undefined): Sender {
  const guarded = [...model.hidden, ...model.readOnly]
  return {
    ...jsonSender(model, problems),
    doubt,
    isExempt: (path) => guarded.some((outer) => isWithin(path, outer)),
    holdsHidden: (path) => revealsHidden(model, path),
  }
}

/** A hook's `data` has the type of the schema's output. */
export function hookSender(model: Model): Sender {
  return { ...jsonSender(model, []), outputs: 'expected' }
}
