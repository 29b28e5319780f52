/** Finds the pattern of the route that matched, in any version of Hono. */

import type { Context } from 'hono'
import { routePath } from 'hono/route'

/**
 * The pattern of the route that matched, with the paths at which it is mounted. Hono 5 has only the function. On
 * Hono 4 that fails for a request of its CommonJS build, so there the property is used.
 */
export function routePatternOf(c: Context): string {
  return (c.req as { routePath?: string }).routePath ?? routePath(c)
}
