// REMOVE this file: use description.ts.
export { transforms } from './description.js'
