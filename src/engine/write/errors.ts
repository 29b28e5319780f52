/** The errors for what a write script refuses. */

import {
  describeItem,
  errorWithIssues,
  etagMismatchError,
  idTakenError,
  missingTargetError,
  notFoundError,
  ResourceError,
} from '../../errors.js'
import type { Model } from '../../schema/model/model.js'
import type { CatalogueView } from '../catalogue-view.js'
import type { IncomingReference } from '../format/catalogue.js'
import { TOO_MANY_ENTRIES } from '../format/index-entries.js'
import { type Index, indexPathsOf, signatureOf, uniqueSpec } from '../format/indexes.js'
import { itemTooLargeError } from './encode.js'
import type { ScriptRefusal } from './writes.js'

export function wrongTypeError({ key }: ScriptRefusal): ResourceError {
  const remedy = 'delete it, or run store.check({ repair: true })'
  const message = `the key ${JSON.stringify(key)} has the wrong type, so nothing was written; ${remedy}`
  return new ResourceError('unavailable', message)
}

function linkError({ refused, resource, link }: ScriptRefusal): ResourceError {
  const { resource: from, path } = link as IncomingReference
  if (refused === 'building') {
    const message = `${from}.${path} is still being indexed, so ${resource} items cannot be deleted yet`
    return new ResourceError('index_not_ready', message)
  }
  const remedy = 'delete or change those first'
  const message = `${from} items refer by ${path} to a ${resource} item that would be deleted; ${remedy}`
  return new ResourceError('reference_violation', message)
}

function valueTaken(model: Model, index: Index): ResourceError {
  const paths = indexPathsOf(index)
  const declared = model.unique.some((fields) => signatureOf(uniqueSpec(fields)) === signatureOf(index))
  const remedy = declared ? 'choose another' : 'this definition lacks the rule, which pruneIndexes removes'
  const message = paths.length > 1 ? `the combination of ${paths.join(' and ')} is taken` : 'is taken'
  return errorWithIssues(
    'conflict',
    paths.map((path) => [path, `${message}; ${remedy}`]),
  )
}

/** The view is that of the resource which the refusal names, if the write was to that one. */
export function refusalError(
  refusal: ScriptRefusal,
  { model, catalogue }: Pick<CatalogueView, 'model' | 'catalogue'>,
): ResourceError {
  const index = catalogue.indexes.find(({ name }) => name === refusal.index) as Index
  // A `setNull` in another resource can meet a rule there that is still being built.
  if (refusal.index && refusal.resource !== model.name) {
    const message = `a rule of ${refusal.resource} is still being built; try again`
    return new ResourceError('index_not_ready', message)
  }
  switch (refusal.refused) {
    case 'exists':
      return idTakenError()
    case 'missing':
      return notFoundError(model, refusal.id as string)
    case 'taken':
      return valueTaken(model, index)
    case 'dangling':
      return missingTargetError(indexPathsOf(index).join(), index.to as string)
    case 'referenced':
    case 'building':
      return linkError(refusal)
    case 'large':
      return itemTooLargeError()
    case 'crowded':
      return new ResourceError(
        'limit_exceeded',
        `the ${describeItem(model, refusal.id as string)}: ${TOO_MANY_ENTRIES}`,
      )
    case 'long':
      return new ResourceError(
        'limit_exceeded',
        'a deletion reaches too many items to be one atomic step; delete the item by itself',
      )
    case 'lapsed':
      return new ResourceError(
        'timeout',
        'finding the items to delete took too long, so none was; narrow the filter',
      )
    case 'damaged':
      return wrongTypeError(refusal)
    default:
      return etagMismatchError(model, refusal.id as string)
  }
}
