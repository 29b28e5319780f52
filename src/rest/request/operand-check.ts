// REMOVE: use src/query/filter/operand-check.ts, where `Lookup` is `MatchExists`
export { checkOperands, type MatchExists as Lookup } from '../../query/filter/operand-check.js'
