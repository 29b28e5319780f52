/** The text of each file in lua/, by its path there. scripts/embed.mjs generates the module. */
export declare const LUA_FILES: Readonly<Record<string, string>>
