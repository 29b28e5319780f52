/** Makes names that code generators can turn into identifiers. */
import type { Ref } from './types.js'

export function pascalCase(words: readonly string[]): string {
  const parts = words.flatMap((word) => word.split(/[^A-Za-z0-9]+/))
  return parts.map((part) => part.charAt(0).toUpperCase() + part.slice(1)).join('')
}

export function camelCase(words: readonly string[]): string {
  const name = pascalCase(words)
  return name.charAt(0).toLowerCase() + name.slice(1)
}

/** Adds a name to `taken` and returns it. It gains a number if it is taken, as when both `a-b` and `a_b` exist. */
export function uniqueName(taken: Set<string>, wanted: string): string {
  let name = wanted
  for (let n = 2; taken.has(name); n++) name = `${wanted}${n}`
  taken.add(name)
  return name
}

export function refTo(section: 'schemas' | 'responses', name: string): Ref {
  return { $ref: `#/components/${section}/${name}` }
}

export function nameIn(ref: string): string {
  return ref.slice(ref.lastIndexOf('/') + 1)
}
