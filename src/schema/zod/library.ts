/** zod itself, which the command offers to a config file. No entry point imports this file. */
export * as zod from 'zod'
