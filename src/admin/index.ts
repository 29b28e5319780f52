export type { KeysOptions } from './keys/options.js'
export { keysRouter } from './keys/router.js'
export type { AdminOptions } from './options.js'
export { adminRouter } from './router.js'
