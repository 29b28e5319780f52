/** The tests that a person can put on a field, and their spelling as the store's operators. */
import type { FilterableInfo } from '../../protocol.js'
import { type Fields, isObject, isSame } from '../schema/values.js'
import { spell } from '../ui/format.js'

interface Test {
  readonly label: string
  /** The label on an array, where it differs. */
  readonly ofArray?: string
  readonly takes: 'nothing' | 'one' | 'range' | 'several'
  write(values: readonly unknown[]): Fields
  /** The values that `write` would need. `conditionOf` checks that it gives these operators back. */
  read(operators: Fields): unknown
}

function fixed(label: string, operators: Fields): Test {
  return { label, takes: 'nothing', write: () => operators, read: () => [] }
}

function one(operator: string, label: string, ofArray: string): Test {
  return {
    label,
    ofArray,
    takes: 'one',
    write: ([value]) => ({ [operator]: value }),
    read: (given) => [given[operator]],
  }
}

function several(operator: string, label: string, ofArray: string): Test {
  return {
    label,
    ofArray,
    takes: 'several',
    write: (values) => ({ [operator]: values }),
    read: (given) => given[operator],
  }
}

const between: Test = {
  label: 'is between',
  takes: 'range',
  write: ([$gte, $lte]) => ({ $gte: $gte === '' ? undefined : $gte, $lte: $lte === '' ? undefined : $lte }),
  read: ({ $gte = '', $lte = '' }) => [$gte, $lte],
}

export const TESTS = {
  present: fixed('has a value', { $ne: null }),
  missing: fixed('has no value', { $eq: null }),
  emptyList: fixed('is an empty list', { $eq: [] }),
  is: one('$eq', 'is', 'has'),
  isNot: one('$ne', 'is not', 'does not have'),
  prefix: one('$prefix', 'starts with', 'has one that starts with'),
  anyOf: several('$in', 'is any of', 'has any of'),
  noneOf: several('$nin', 'is none of', 'has none of'),
  allOf: several('$all', 'has all of', 'has all of'),
  between,
  // Two bare bounds on an array could each be met by a different element.
  oneBetween: {
    label: 'has one between',
    takes: 'range',
    write: (values) => ({ $elemMatch: between.write(values) }),
    read: ({ $elemMatch }) => isObject($elemMatch) && between.read($elemMatch),
  },
  contains: {
    label: 'contains',
    ofArray: 'has one that contains',
    takes: 'one',
    write: ([text]) => ({ $regex: String(text).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), $options: 'i' }),
    read: ({ $regex }) => [String($regex).replace(/\\(.)/g, '$1')],
  },
} satisfies Record<string, Test>

export type TestName = keyof typeof TESTS

export interface Condition {
  readonly test: TestName
  readonly values: readonly unknown[]
}

export function labelOf(name: TestName, array: boolean): string {
  const test: Test = TESTS[name]
  return (array && test.ofArray) || test.label
}

/** The most useful comes first. `list` says that the path ends in an array, rather than passing through one. */
export function testsFor(field: FilterableInfo, list: boolean, reference: boolean): TestName[] {
  const { values, time, types, array, nullable, optional } = field
  const kinds = (): TestName[] => {
    if (values) return ['anyOf', 'noneOf']
    if (reference) return ['is', 'isNot', 'anyOf']
    if (time) return [list ? 'oneBetween' : 'between', 'is']
    if (types.includes('string')) return ['prefix', 'is', 'isNot', 'contains', 'anyOf']
    return [list ? 'oneBetween' : 'between', 'is', 'isNot', 'anyOf']
  }
  const tests = kinds()
  if (array && !time) tests.push('allOf')
  if (list) tests.push('emptyList')
  if (nullable || optional) tests.push('present', 'missing')
  return tests
}

/** Undefined for operators that only a hand-written URL can hold. */
export function conditionOf(operators: unknown): Condition | undefined {
  if (!isObject(operators))
    return Array.isArray(operators) ? conditionOf({ $in: operators }) : conditionOf({ $eq: operators })
  for (const [test, { read, write }] of Object.entries(TESTS)) {
    const values = read(operators)
    if (Array.isArray(values) && isSame(write(values), operators)) return { test: test as TestName, values }
  }
  return undefined
}

export function describe(operators: unknown, array: boolean): string {
  const condition = conditionOf(operators)
  if (!condition) return JSON.stringify(operators)
  const { test, values } = condition
  const [first, second] = values
  if (TESTS[test].takes === 'range') {
    if (first === '' || second === '') return first === '' ? `≤ ${second}` : `≥ ${first}`
    return `${labelOf(test, array)} ${first} and ${second}`
  }
  if (test === 'anyOf' && values.length === 1) return describe({ $eq: first }, array)
  return `${labelOf(test, array)} ${values.map((value) => (value === null ? 'no value' : spell(value))).join(', ')}`
}
