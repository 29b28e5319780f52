/** Lists as qs and axios write them in a query string: `role[]=a&role[]=b`, or `role[0]=a&role[1]=b`. */

const POSITION = /\[(\d*)\]$/

export function withoutPosition(name: string): string {
  return name.replace(POSITION, '')
}

/** Pairs without a position keep their order, and come first. */
export function inListOrder(pairs: URLSearchParams): [name: string, value: string][] {
  const positionOf = (name: string): number => Number(POSITION.exec(name)?.[1] || -1)
  return [...pairs].sort(([a], [b]) => positionOf(a) - positionOf(b))
}
