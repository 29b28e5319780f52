export type { KeysOptions } from './keys/router.js'
export { keysRouter } from './keys/router.js'
export type { AdminOptions } from './options.js'
export { adminRouter } from './router.js'
