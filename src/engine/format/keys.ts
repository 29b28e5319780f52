/** Key names. docs/stored-format.md lists them all. */

/** The keys of one resource that Node names. The scripts derive all others from `base`. */
export interface ResourceKeys {
  /** Begins every key that shares the resource's hash tag. */
  readonly root: string
  readonly base: string
  readonly catalogue: string
}

/** `tag` is the namespace, or a partition's own tag. */
export function resourceKeys(tag: string, resource: string): ResourceKeys {
  const root = `{${tag}}:`
  const base = `${root}${resource}:`
  return { root, base, catalogue: `${base}catalogue` }
}

export function itemKey(keys: ResourceKeys, id: string): string {
  return `${keys.base}i:${id}`
}

/** The `base` that a key begins with; empty if it is no key of a resource. */
export function baseOf(key: string): string {
  return /^\{[^}]*\}:[^:]*:/.exec(key)?.[0] ?? ''
}

/** A partition's tag is the namespace, a slash and more. */
export function namespaceOf({ root }: ResourceKeys): string {
  return root.slice(1, root.search(/[/}]/))
}

/** How the keys of a store begin: those of its plain resources, and those of its partitions. */
export function keyPrefixesOf(namespace: string): string[] {
  return [`{${namespace}}:`, `{${namespace}/`]
}
