/** Describes a catalogue in terms that do not depend on the stored format, for the command and the admin page. */

import { defaultedFields, defaultPathId, dottedDefaultPath } from '../../codec/defaults.js'
import type { Model } from '../../schema/model/model.js'
import type { IndexDescription, StoredDefinition } from '../engine.js'
import type { Catalogue } from '../format/catalogue.js'
import { type IndexSpec, indexPathsOf, indexSpecsOf, signatureOf } from '../format/indexes.js'
import { isNeededBy } from './register.js'

/** The indices and rules of a model that are not stored, or not complete. */
export function unbuiltIndexes(model: Model, { indexes }: Catalogue): IndexSpec[] {
  const ready = indexes.filter(({ state }) => state === 'ready').map(signatureOf)
  return indexSpecsOf(model).filter((spec) => !ready.includes(signatureOf(spec)))
}

function describeIndex(spec: IndexSpec): IndexDescription {
  const kind = spec.paths.some(({ collation }) => collation === 'words') ? 'words' : spec.kind
  return { id: signatureOf(spec), kind, paths: indexPathsOf(spec) }
}

export function describeCatalogue(model: Model, catalogue: Catalogue): StoredDefinition {
  const { progress } = catalogue
  const isNeeded = isNeededBy(model)
  const states = new Map(
    catalogue.defaults.map((field) => [defaultPathId(field), field.filled ? 'filled' : 'filling'] as const),
  )
  return {
    exists: catalogue.revision !== undefined,
    indexes: catalogue.indexes.map((index) => ({
      ...describeIndex(index),
      state: index.state,
      declared: isNeeded(index),
      done: progress?.task.includes(`"${index.name}building"`) ? progress.done : 0,
    })),
    unbuilt: unbuiltIndexes(model, catalogue).map(describeIndex),
    defaults: defaultedFields(model).map((field) => ({
      id: defaultPathId(field),
      path: dottedDefaultPath(field),
      state: states.get(defaultPathId(field)) ?? 'missing',
    })),
    hasFeed: catalogue.feed !== undefined,
    hasFiles: catalogue.files,
  }
}
