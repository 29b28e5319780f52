/** What every router is built from: its Hono `Env`, its routes and their operations. */

import type { Context, Env, Handler, Hono } from 'hono'
import type { ServiceHandler } from '../service/handler.js'
import type { Service, Session } from '../service/service.js'
import type { HttpSettings } from './options.js'
import type { QueryParameters } from './parameters.js'

/** Hono's own default, which takes any variable. */
export type AnyEnv = Context extends Context<infer E> ? E : never

/** The Env that the router is declared with. Without one, any variable will do. */
export type NamedEnv<E extends Env> = Env extends E ? AnyEnv : Given<E>

/** As `NoInfer`, whose result no longer distributes over a union. */
export type Given<R> = [R][R extends unknown ? 0 : never]

/** A request whose method is allowed, and whose parameters are all known. */
export interface CheckedRequest {
  readonly c: Context
  readonly parameters: QueryParameters
  readonly handler: ServiceHandler
}

/** What one method does at one kind of route. */
export interface Operation<R extends CheckedRequest> {
  /** The query parameters that it takes. */
  readonly parameters: readonly string[]
  run(request: R): Promise<Response>
}

/** By method. */
export type Operations<R extends CheckedRequest> = Readonly<Partial<Record<string, Operation<R>>>>

/**
 * Gives `handler` every method at these paths. CORS comes first, since a preflight carries no credentials. It is added
 * path by path, because middleware for `*` would also open the routes beside the router to other sites.
 */
export function addRoutes(app: Hono, paths: string[], handler: Handler, settings: HttpSettings): void {
  for (const path of paths) {
    if (settings.cors) app.use(path, settings.cors)
    app.all(path, handler)
  }
}

/** The session of one request. Its caller is Hono's context. */
export function sessionOf(service: Service, c: Context): Session {
  const { raw, method } = c.req
  return service.as(c, { signal: raw.signal, fromPrimary: method !== 'GET' && method !== 'HEAD' })
}
