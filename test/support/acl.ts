import { read } from './checkout.js'

/** The words that follow ACL SETUSER in the manual. */
export const RULE = /ACL SETUSER ([^`]+)/
  .exec(read('docs/operations.md'))[1]
  .split(/[\s\\]+/)
  .filter(Boolean)
  .map((word) => word.replaceAll("'", ''))

/** The commands that it allows. */
export const GRANTED = RULE.filter((word) => word.startsWith('+')).map((word) => word.slice(1))
