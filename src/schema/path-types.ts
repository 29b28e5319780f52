/** Infers the dotted paths of a type, and the type at a path. */

export type Scalar = string | number | boolean | bigint | Date

/** Paths are inferred this many levels deep, which keeps recursive schemas finite. */
type Levels = [1, 1, 1, 1, 1, 1]

/** Without the `unknown` index signature of a loose object, which would swallow the declared keys. */
type Declared<T> = {
  [K in keyof T as string extends K ? (unknown extends T[K] ? never : K) : K]-?: T[K]
}

export type Element<T> = T extends readonly (infer E)[] ? E : T

type Ending = 'any' | 'scalars' | 'texts' | 'scalar' | 'number'

type Ends<V, End extends Ending> = End extends 'any'
  ? true
  : [
        {
          any: V
          scalars: Extract<Element<V>, Scalar>
          texts: Extract<Element<V>, string>
          scalar: Extract<V, Scalar>
          number: Extract<V, number | bigint>
        }[End],
      ] extends [never]
    ? false
    : true

/** Any key where the schema admits any. The `& {}` keeps the declared ones in an editor's suggestions. */
type Undeclared<T> = unknown extends T
  ? string & {}
  : string extends keyof T
    ? unknown extends T[string & keyof T]
      ? string & {}
      : never
    : never

type Paths<T, End extends Ending, ThroughArrays extends boolean, Left = Levels> = Left extends [
  1,
  ...infer Rest,
]
  ? T extends Scalar | null | undefined
    ? never
    : T extends readonly (infer E)[]
      ? ThroughArrays extends true
        ? Paths<E, End, ThroughArrays, Rest>
        : never
      : Keyed<Declared<T>, End, ThroughArrays, Rest> | (End extends 'any' ? Undeclared<T> : never)
  : never

type Keyed<T, End extends Ending, ThroughArrays extends boolean, Left> = {
  [K in keyof T & string]:
    | (Ends<T[K], End> extends true ? K : never)
    | `${K}.${Paths<T[K], End, ThroughArrays, Left>}`
}[keyof T & string]

/** Any path, through arrays too. */
export type AnyPath<T> = Paths<T, 'any', true>
/** A path to scalars, which may end in an array or pass through one. */
export type FilterPath<T> = Paths<T, 'scalars', true>
/** The same, to strings. */
export type TextPath<T> = Paths<T, 'texts', true>
/** A path to one scalar. */
export type SortPath<T> = Paths<T, 'scalar', false>
/** A path through objects only. */
export type ObjectPath<T> = Paths<T, 'any', false>
export type NumberPath<T> = Paths<T, 'number', false>

/** The type at a path. Arrays on the way stand for their elements; one at the end stays an array. */
export type At<T, P extends string> = Member<Element<T>, P>

/** A path does not lead into an array inside an array, which also keeps `z.json()` finite. */
type Member<T, P extends string> = T extends Scalar | null | undefined | readonly unknown[]
  ? never
  : P extends `${infer Head}.${infer Rest}`
    ? Head extends keyof T
      ? At<T[Head], Rest>
      : never
    : P extends keyof T
      ? T[P]
      : never

type Head<P extends string> = P extends `${infer First}.${string}` ? First : P
export type Below<P, K> = P extends `${K & string}.${infer Rest}` ? Rest : never

/** The keys that a type declares by name, with their modifiers. */
type Named<T> = { [K in keyof T as string extends K ? never : K]: T[K] }

type Part<V, P extends string, K> = K extends P ? V : Picked<V, Below<P, K>>

/** `T` cut down to some paths. A key picked from a record may be absent. */
export type Picked<T, P extends string> = unknown extends T
  ? T
  : T extends Scalar | null | undefined
    ? T
    : T extends readonly (infer E)[]
      ? Picked<E, P>[]
      : Flat<
          {
            [K in keyof T as K extends Head<P> ? (string extends K ? never : K) : never]: Part<T[K], P, K>
          } & (string extends keyof T
            ? { [K in Exclude<Head<P>, keyof Named<T>>]?: Part<T[string & keyof T], P, K> }
            : unknown)
        >

export type Flat<T> = { [K in keyof T]: T[K] } & {}
