/** What the rule for unchanged values needs to know about a write. */

import type { Problem } from '../../errors.js'
import type { Segments } from '../object-paths.js'
import type { Reading } from '../readings.js'
import type { Candidates } from './candidates.js'
import type { Equality } from './equality.js'
import type { StoredOutputs } from './stored-outputs.js'

/** Values that may be stored output although the stored item does not hold them there. */
export interface Doubt {
  covers(value: unknown): boolean
  /** Why, and what to do about it. */
  readonly message: string
}

/** Awaited now and then during a long parse, to let other work run. */
export type Pause = () => Promise<void> | undefined

/** What differs between those who write an item back: code, an HTTP client, a hook. */
export interface Sender {
  readonly problems: Problem[]
  readonly same: Equality
  /** Turns a changed value into what the schema takes. It may add to `problems`. */
  toInput(readings: readonly Reading[], value: unknown, path: Segments): unknown
  /** Why a new key that the schema lacks is refused. Without a reason it is dropped. */
  strayKey(reading: Reading, path: Segments, key: string): string | undefined
  /** A changed value that is not valid input may be output. It is `expected` where the sender's types say output. */
  readonly outputs?: 'accepted' | 'expected' | undefined
  /** A nested field that the schema lacks stays even if it is left out. */
  readonly keepsUndeclared?: boolean | undefined
  /** An unchanged value is validated too, unless it has a transform. */
  readonly checksUnchanged?: boolean | undefined
  readonly doubt?: Doubt | undefined
  readonly pause?: Pause | undefined
  /** True for a path where nothing is ambiguous: the sender cannot have read it, or cannot change it. */
  isExempt?(path: string): boolean
  /** True for a value that no answer may depend on. */
  holdsHidden?(path: string): boolean
}

/** A new version of a stored value. */
export interface Change<T = unknown> {
  readonly given: T
  readonly stored: T
  /** Set inside an element or a record's entry that may be a copy of another. */
  readonly others?: Candidates | undefined
  readonly inArray?: boolean | undefined
  readonly path: Segments
  readonly sender: Sender
  /** Those of the whole item. */
  readonly outputs: StoredOutputs
}
