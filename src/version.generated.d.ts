/** The version in package.json. scripts/embed.mjs generates the module. */
export declare const VERSION: string
