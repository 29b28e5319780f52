import { errorAt } from '../../errors.js'

// REMOVE: it moves to errors.ts
export function refuseQuery(path: string, message: string): never {
  throw errorAt('invalid_query', path, message)
}

// REMOVE: import it from operators.js
export { operandTerm } from './operators.js'
