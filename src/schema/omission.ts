// REMOVE this file: use description.ts.
export { mayBeOmitted } from './description.js'
