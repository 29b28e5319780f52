// REMOVE: use src/query/filter/text.ts
export { parseFilterText } from '../../query/filter/text.js'
