export type { AdminOptions } from './options.js'
export { adminRouter } from './router.js'
