// REMOVE this file: use zod/guarded.ts.
export { guarded, MOST_PROBLEMS } from './zod/guarded.js'
