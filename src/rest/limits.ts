/** The limits of one request, beside those of the store. docs/limits.md explains them. */

import type { EmbedLimits } from '../service/read/embedding.js'

export const REST_LIMITS = {
  /** Names in one `fields` parameter. */
  fieldNames: 500,
  embedDepth: 5,
  patchOperations: 1000,
} as const

export const FIELDS_LIMITS: EmbedLimits = {
  path: 'fields',
  remedy: 'lower a limit, or ask for less',
  rows: 50_000,
  lists: 5000,
  expandedBytes: 64 * 1024 * 1024,
}
