import type { Context } from 'hono'
import type { ItemVersion } from '../../engine/engine.js'
import type { Access, Bounds } from '../access/bounds.js'
import type { CheckedAlias } from '../binding/extensions.js'
import type { Endpoint } from '../bindings.js'
import type { Level } from '../fields/plan.js'
import type { Settings } from '../options.js'
import type { Parameters } from '../request/parameters.js'
import type { Target } from '../request/target.js'

/** A request whose method is allowed, whose parameters are all known, and whose parents are in scope. */
export interface Exchange {
  readonly c: Context
  readonly endpoint: Endpoint
  readonly settings: Settings
  readonly target: Target
  readonly parameters: Parameters
  readonly alias: CheckedAlias | undefined
  /** What `fields` asks for; undefined for whole items. */
  readonly level: Level | undefined
  readonly access: Access
  readonly bounds: Bounds
  /** The parents as they were read, outermost first. */
  readonly parents: readonly ItemVersion[]
}

/** What one method does at one place. */
export interface Operation {
  readonly parameters?: readonly string[]
  run(exchange: Exchange): Promise<Response>
}

export type Operations = Readonly<Record<string, Operation>>
