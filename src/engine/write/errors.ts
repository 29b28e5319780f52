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
import type { Model } from '../../schema/model.js'
import type { Catalogue, Link } from '../format/catalogue.js'
import { TOO_MANY_ENTRIES } from '../format/index-entries.js'
import { type Index, pathsOf, signatureOf, uniqueSpec } from '../format/indexes.js'
import { tooLarge } from './encode.js'
import type { Refusal } from './writes.js'

export function damaged({ key }: Refusal): ResourceError {
  const remedy = 'delete it, or run store.check({ repair: true })'
  return new ResourceError(
    'unavailable',
    `the key ${JSON.stringify(key)} has the wrong type, so nothing was written; ${remedy}`,
  )
}

function linkError({ refused, resource, link }: Refusal): ResourceError {
  const { resource: from, path } = link as Link
  if (refused === 'building') {
    return new ResourceError(
      'index_not_ready',
      `${from}.${path} is still being indexed, so ${resource} items cannot be deleted yet`,
    )
  }
  const remedy = 'delete or change those first'
  return new ResourceError(
    'reference_violation',
    `${from} items refer by ${path} to a ${resource} item that would be deleted; ${remedy}`,
  )
}

function valueTaken(model: Model, index: Index): ResourceError {
  const paths = pathsOf(index)
  const declared = model.unique.some((fields) => signatureOf(uniqueSpec(fields)) === signatureOf(index))
  const remedy = declared ? 'choose another' : 'this definition lacks the rule, which pruneIndexes removes'
  const message = paths.length > 1 ? `the combination of ${paths.join(' and ')} is taken` : 'is taken'
  return errorWithIssues(
    'conflict',
    paths.map((path) => [path, `${message}; ${remedy}`]),
  )
}

/** `model` and `catalogue` are those of the resource that the refusal names. */
export function errorFor(refusal: Refusal, model: Model, catalogue: Catalogue): ResourceError {
  const index = catalogue.indexes.find(({ name }) => name === refusal.index) as Index
  // A `setNull` in another resource can meet a rule there that is still being built.
  if (refusal.index && refusal.resource !== model.name) {
    return new ResourceError(
      'index_not_ready',
      `a rule of ${refusal.resource} is still being built; try again`,
    )
  }
  switch (refusal.refused) {
    case 'exists':
      return idTakenError()
    case 'missing':
      return notFoundError(model, refusal.id as string)
    case 'taken':
      return valueTaken(model, index)
    case 'dangling':
      return missingTargetError(pathsOf(index).join(), index.to as string)
    case 'referenced':
    case 'building':
      return linkError(refusal)
    case 'large':
      return tooLarge()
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
      return damaged(refusal)
    default:
      return etagMismatchError(model, refusal.id as string)
  }
}
