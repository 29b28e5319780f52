// REMOVE: use memory.ts
export { heapUsage } from './memory.js'
