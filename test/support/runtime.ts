/** The command that runs a program under test: Node, or what `TEST_RUNTIME` gives, such as `bun` or `deno run -A`. */
export const [runtime = process.execPath, ...runtimeArgs] = process.env.TEST_RUNTIME?.match(/\S+/g) ?? []
