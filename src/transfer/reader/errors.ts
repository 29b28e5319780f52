/** The errors of reading a file. */
import { ResourceError } from '../../errors.js'

const SHOWN = 60

/** Why one value cannot be read. It is returned in the value's place, since a throw is slow. */
export class BadValue {
  readonly message: string

  constructor(text: string, cause: string) {
    this.message = `${quoted(text)} ${cause}`
  }
}

export function quoted(text: string): string {
  return JSON.stringify(text.length > SHOWN ? `${text.slice(0, SHOWN)}...` : text)
}

export function fileError(line: number | undefined, message: string): ResourceError {
  return new ResourceError('invalid_item', line === undefined ? message : `line ${line}: ${message}`)
}

export function flagError(flag: string, message: string): ResourceError {
  return new ResourceError('invalid_query', `${flag} ${message}`)
}
