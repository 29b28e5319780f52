import { buildModel, type Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Config } from '../config/shape.js'
import { UsageError } from '../exit.js'

/** Needs no Redis, so a wrong name is refused before a server starts. */
export function modelNamed({ resources }: Config, name: string): Model {
  const resource = resources.find((other) => other.name === name)
  if (resource) return buildModel(resource)
  const names = resources.map((other) => other.name)
  throw new UsageError(`"${name}" is not a resource of the config; ${suggest(name, names)}`)
}
