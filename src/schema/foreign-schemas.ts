// REMOVE this file: use zod/check.ts.
export { readSchema as checkAllZod4 } from './zod/check.js'
