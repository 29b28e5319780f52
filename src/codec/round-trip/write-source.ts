/** What `parseChange` needs to know about a write. */
import type { Problem } from '../../errors.js'
import type { Branch } from '../../schema/branches.js'
import type { Segments } from '../../schema/values/object-paths.js'
import type { Candidates, StoredOutputs } from './candidates.js'
import type { Equality } from './equality.js'

/** Values that may be stored output, although the stored item does not hold them in that place. */
export interface PossibleOutputs {
  covers(value: unknown): boolean
  /** The cause and the remedy. */
  readonly message: string
}

/** Awaited now and then during a long parse, to let other work run. */
export type Pause = () => Promise<void> | undefined

/** Where a write comes from: code, a client, a hook or a file. Each compares and converts values in its own way. */
export interface WriteSource {
  readonly problems: Problem[]
  readonly same: Equality
  /** Turns a changed value into input for the schema. It may add to `problems`. */
  toInput(branches: readonly Branch[], value: unknown, path: Segments): unknown
  /** Returns why a new key that the schema lacks is refused. If there is no reason, the key is dropped. */
  strayKey(branch: Branch, path: Segments, key: string): string | undefined
  /** If set, a changed value that is invalid input may be output. With `expected`, the source's types say output. */
  readonly outputs?: 'accepted' | 'expected' | undefined
  /** A nested field that the schema lacks stays even if it is left out. */
  readonly keepsUndeclared?: boolean | undefined
  /** An unchanged value is validated too, unless it has a transform. */
  readonly checksUnchanged?: boolean | undefined
  readonly possibleOutputs?: PossibleOutputs | undefined
  readonly pause?: Pause | undefined
  /** True for a path where nothing is ambiguous, because the source cannot have read it or cannot change it. */
  isExempt?(path: string): boolean
  /** True for a path whose stored value must not influence the response. */
  holdsHidden?(path: string): boolean
}

/** A new version of a stored value. */
export interface ValueChange<T = unknown> {
  readonly given: T
  readonly stored: T
  /** The stored values that this one may be a copy of. Set inside an array's element or a record's entry. */
  readonly others?: Candidates | undefined
  readonly inArray?: boolean | undefined
  readonly path: Segments
  readonly source: WriteSource
  /** The outputs in the whole stored item. */
  readonly outputs: StoredOutputs
}
