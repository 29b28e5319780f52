/** Types for the Hono `Env` that a router is declared with. */

import type { Context, Env } from 'hono'

/** Hono's own default, which takes any variable. */
export type AnyEnv = Context extends Context<infer E> ? E : never

/** The Env that the router is declared with. Without one, any variable will do. */
export type NamedEnv<E extends Env> = Env extends E ? AnyEnv : Given<E>

/** As `NoInfer`, whose result no longer distributes over a union. */
export type Given<R> = [R][R extends unknown ? 0 : never]
