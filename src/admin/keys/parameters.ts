/** The parameters of a request to the gateway, from its query and its form. */

import { HttpError } from '../../http/http-error.js'
import { suggest } from '../../schema/names.js'
import type { FormEntry } from './form.js'

const BASE64 = /^[\w+/-]*={0,2}$/
/** What any operation takes. */
const COMMON = ['key', 'encoding']

export function refuseFormValue(name: string, message: string): never {
  throw new HttpError(422, 'invalid_query', `${name}: ${message}`)
}

export class FormParameters {
  /** Whether bytes travel as base64, both ways. */
  readonly base64: boolean
  readonly #values = new Map<string, Buffer>()

  /** A name that begins with `_` is a cache buster. */
  constructor(pairs: readonly FormEntry[]) {
    for (const [name, value] of pairs.filter(([name]) => !name.startsWith('_'))) {
      if (this.#values.has(name)) refuseFormValue(name, 'is given twice; a request carries one')
      this.#values.set(name, value)
    }
    this.base64 = this.choice('encoding', ['utf8', 'base64']) === 'base64'
  }

  /** Refuses any other, since a misspelt `type` would create a string. */
  allow(...names: string[]): void {
    const valid = [...names, ...COMMON]
    const unknown = [...this.#values.keys()].find((name) => !valid.includes(name))
    if (unknown === undefined) return
    refuseFormValue(unknown.slice(0, 100), `is not a parameter of this request; ${suggest(unknown, valid)}`)
  }

  raw(name: string): Buffer | undefined {
    return this.#values.get(name)
  }

  text(name: string): string | undefined {
    return this.raw(name)?.toString()
  }

  bytes(name: string): Buffer | undefined {
    const text = this.base64 ? this.text(name) : undefined
    if (text === undefined) return this.raw(name)
    if (BASE64.test(text) && text.replace(/=+$/, '').length % 4 !== 1) return Buffer.from(text, 'base64')
    return refuseFormValue(name, 'is not base64; write "+" as %2B')
  }

  choice<const Word extends string>(name: string, words: readonly Word[]): Word | undefined {
    const text = this.text(name)
    if (text === undefined) return undefined
    return words.find((word) => word === text) ?? refuseFormValue(name, `must be one of ${words.join(', ')}`)
  }
}
