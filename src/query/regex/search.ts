/**
 * Searches a text for a pattern in short steps. re2js cannot be paused, so where one search could take long this
 * feeds the library's automaton itself. That is not its documented interface, which is why its version is pinned.
 */
import { type RE2JS, RE2Set } from 're2js'
import type { Steps } from '../../scheduling/steps.js'
import { type Pattern, withProgram } from './patterns.js'

/** The work of one step. A unit is the time that a character takes where the automaton has its state already. */
const STEP_WORK = 100_000
/** To build a state, for each step of the program that it holds. */
const BUILD_WORK = 10
/** Up to this product of a program's steps and a text's length, even the worst search is a few milliseconds. */
const SHORT_SEARCH = 50_000

/** Constants of re2js. */
const BEGIN_LINE = 1
const BEGIN_TEXT = 4
const END_OF_TEXT = -1

type Automaton = ReturnType<RE2JS['re2']>['dfa']

/** What identifies a state, without its links to other states. */
interface StateKey {
  readonly nfaStates: readonly number[]
  readonly flag: number
  readonly matchIDs: readonly number[]
}

interface State extends StateKey {
  readonly isMatch: boolean
  readonly next: readonly (State | null)[] | null
  readonly nextAnchored: State['next']
}

/** Where a search has paused. It holds nothing of the program, which may leave the cache meanwhile. */
interface Progress {
  at: number
  state?: StateKey
}

/** Literals, of which a match needs all (`type` 2) or any. */
interface Prefilter {
  readonly type: number
  readonly str: string
  readonly subs: readonly Prefilter[]
}

/** The literals that every match holds, and whether to hold them is to match. */
function literalsOf(program: RE2JS): { literals: string[]; enough: boolean } {
  const { prefixComplete, prefix } = program.re2()
  if (prefixComplete) return { literals: [prefix], enough: true }
  const prefilter: Prefilter | null = program.re2().prefilter
  const needed = prefilter?.type === 2 ? prefilter.subs : [prefilter]
  return { literals: needed.flatMap((part) => part?.str || []), enough: false }
}

function* contains(text: string, literal: string): Steps<boolean> {
  for (let at = 0; at <= text.length; at += STEP_WORK) {
    if (text.slice(at, at + STEP_WORK + literal.length).includes(literal)) return true
    yield
  }
  return false
}

/** The automaton gives null when its memory is full. */
function build(dfa: Automaton, state: State, runeClass: number, rune: number, anchor: number): State {
  return dfa.step(state, runeClass, rune, anchor) ?? dfa.step(dfa.resetCache(state), runeClass, rune, anchor)
}

/** Takes one step. Returns undefined if the answer needs more. */
function advance(program: RE2JS, text: string, progress: Progress): boolean | undefined {
  const { dfa, cond } = program.re2()
  const anchored = (cond & BEGIN_TEXT) !== 0
  const anchor = anchored ? RE2Set.ANCHOR_START : RE2Set.UNANCHORED
  let { at, state: paused } = progress
  let state: State = paused
    ? (dfa.getState(paused.nfaStates, paused.flag, paused.matchIDs) ?? dfa.resetCache(paused))
    : dfa.start({ context: () => BEGIN_TEXT | BEGIN_LINE }, 0)
  for (let work = 0; work < STEP_WORK; work++) {
    if (at >= text.length) return build(dfa, state, dfa.numClasses, END_OF_TEXT, anchor).isMatch
    const rune = text.codePointAt(at) as number
    at += rune > 0xffff ? 2 : 1
    const runeClass = dfa.runeClass(rune)
    const known = (anchored ? state.nextAnchored : state.next)?.[runeClass]
    state = known ?? build(dfa, state, runeClass, rune, anchor)
    if (!known) work += BUILD_WORK * (state.nfaStates.length + 10) + dfa.numClasses
    if (state.isMatch) return true
    if (anchored && state.nfaStates.length === 0) return false
  }
  progress.at = at
  progress.state = { nfaStates: state.nfaStates, flag: state.flag, matchIDs: state.matchIDs }
  return undefined
}

export function* searchText(pattern: Pattern, text: string): Steps<boolean> {
  if (pattern.steps * text.length <= SHORT_SEARCH)
    return withProgram(pattern, (program) => program.test(text))
  const { literals, enough } = withProgram(pattern, literalsOf)
  for (const literal of literals) if (!(yield* contains(text, literal))) return false
  const progress: Progress = { at: 0 }
  let found: boolean | undefined = enough || undefined
  while (found === undefined) {
    yield
    found = withProgram(pattern, (program) => advance(program, text, progress))
  }
  return found
}
