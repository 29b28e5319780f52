/** Turns the tree of endpoints into a list of URL templates. */
import { camelCase, uniqueName } from '../../http/json-schema/names.js'
import type { RestEndpoint } from '../binding/endpoints.js'
import type { CheckedAlias } from '../binding/options.js'
import { allowedMethods, itemModes, type RouteKind } from '../modes.js'
import type { Parameter } from './types.js'

export interface Route {
  readonly endpoint: RestEndpoint
  readonly place: RouteKind
  readonly path: string
  readonly methods: readonly string[]
  /** The segments down to its endpoint, as in `users/posts`. */
  readonly tag: string
  /** The path's fixed segments. */
  readonly words: readonly string[]
  /** The path's parameters. */
  readonly ids: readonly Parameter[]
  readonly alias?: CheckedAlias
}

type Prefix = Pick<Route, 'path' | 'words' | 'ids'>

function withId({ path, words, ids }: Prefix, wanted: string): Prefix {
  const name = uniqueName(new Set(ids.map((id) => id.name)), wanted)
  const description = `The id of an item of ${words.at(-1)}.`
  const id: Parameter = { name, in: 'path', required: true, description, schema: { type: 'string' } }
  return { path: `${path}/{${name}}`, words, ids: [...ids, id] }
}

function routesAt(endpoint: RestEndpoint, above: Prefix): Route[] {
  const { segment, modes, aliases, children } = endpoint
  const here = { path: `${above.path}/${segment}`, words: [...above.words, segment], ids: above.ids }
  const tag = here.words.join('/')
  const list = { ...here, endpoint, tag, place: 'collection' } as const
  const item = { ...withId(here, 'id'), endpoint, tag }
  const files = Array.from(endpoint.model.files.keys(), (name): Route => {
    const at = { path: `${item.path}/files/${name}`, words: [...item.words, name] }
    return { ...item, ...at, place: 'file', methods: allowedMethods('file', modes) }
  })
  const named = Array.from(aliases, ([name, alias]): Route => {
    const methods = allowedMethods('alias', modes)
    return { ...list, path: `${here.path}/${name}`, words: [...here.words, name], methods, alias }
  })
  return [
    { ...list, methods: allowedMethods('collection', modes) },
    ...named,
    { ...item, place: 'item', methods: allowedMethods('item', itemModes(modes, endpoint.model)) },
    ...files,
    ...children.flatMap((child) => routesAt(child, withId(here, camelCase([segment, 'id'])))),
  ]
}

/** Leaves out a path that allows only OPTIONS. */
export function routesOf(endpoints: readonly RestEndpoint[]): Route[] {
  const routes = endpoints.flatMap((endpoint) => routesAt(endpoint, { path: '', words: [], ids: [] }))
  return routes.filter(({ methods }) => methods.length > 1)
}
