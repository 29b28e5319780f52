/** The bundle of src/admin/page. scripts/embed.mjs generates the module. */
export declare const PAGE: { readonly script: string; readonly style: string }
