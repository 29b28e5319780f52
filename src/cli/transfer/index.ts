import type { Verb } from '../verb.js'

export const transferVerbs: readonly Verb[] = []
