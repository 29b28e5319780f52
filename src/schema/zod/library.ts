/** zod itself, which the command offers to a config file. No entry point imports this file. */
import * as zod from 'zod'

export { zod }
