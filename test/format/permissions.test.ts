/** The commands and keys that the scripts need a server to allow. */
import { readdirSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { ownServer } from '../faults/servers.js'
import { failureOf, openShop } from '../faults/shop.js'
import { hostedServer, IN_A_SCRIPT, naming, openNotes } from '../hosted/hosted.js'
import { GRANTED } from '../support/acl.js'
import { read } from '../support/checkout.js'
import { times } from '../support/store.js'

const root = new URL('../../', import.meta.url)

/** The key gateway has a list of its own, which test/keys tries. Opening names every command, to try it. */
function sources(folder) {
  const paths = readdirSync(new URL(folder, root), { recursive: true })
  return paths
    .filter((path) => /(?<!plain[_-]\w+|capabilities)\.(lua|ts)$/.test(path))
    .map((path) => read(`${folder}/${path}`))
}

// No test reaches every branch of every script, so the manual's ACL is also compared with the source.
it('grants every command that a script names, and none that the source does not', async () => {
  const { admin } = await ownServer()
  const commands = (await admin.command('LIST')).map((name) => name.toLowerCase())
  const [lua, node] = [sources('lua').join(), ['src/redis', 'src/engine'].flatMap(sources).join()]
  const inLua = (command) => lua.includes(`'${command.toUpperCase()}'`)
  expect(commands.filter((command) => inLua(command) && !GRANTED.includes(command))).toEqual([])
  const inNode = (command) =>
    node.includes(`.${command}(`) ||
    node.includes(`('${command}',`) ||
    node.includes(`(deadline, '${command}', `)
  expect(GRANTED.filter((command) => !inLua(command) && !inNode(command))).toEqual([])
})

describe('a command that is denied', () => {
  it('is listed with the others and with the rule that allows them, and nothing is written', async () => {
    const { url, admin } = await hostedServer({ denied: 'sintercard zrem' })
    const error = await failureOf(openShop(url))
    expect(error.code).toBe('unsupported')
    expect(error.message).toMatch(/refuses SINTERCARD, ZREM .* queries and writes; add \+sintercard \+zrem /)
    expect(await admin.dbsize()).toBe(0)
  })

  it.each(['SINTERCARD', 'BITOP', 'XADD', 'EVAL', 'EVALSHA'])(
    'is named if %s was renamed away',
    async (name) => {
      const { url } = await hostedServer({ args: ['--rename-command', name, 'hidden'] })
      const error = await failureOf(openShop(url))
      expect(error).toMatchObject({ code: 'unsupported', message: naming(name) })
      if (name !== 'EVAL') expect(error.message).toContain('rename-command')
    },
  )

  it('is named if it is needed in place of TIME', async () => {
    const { url } = await hostedServer({ denied: 'time pttl' })
    expect((await failureOf(openShop(url))).message).toMatch(/PTTL .* without TIME/)
  })
})

describe('keys that are denied', () => {
  it('are named if scripts may use only those that they declare', async () => {
    const { url, deny } = await hostedServer()
    await deny('resetkeys', '~{app}:*:catalogue', '~{app}:*:')
    const error = await failureOf(openShop(url))
    expect(error).toMatchObject({ code: 'unsupported', message: expect.stringContaining('{app}:*') })
    expect(error.message).toContain('only the keys that it was called with')
  })

  it("are named if they are the receipts'", async () => {
    const { url, deny } = await hostedServer()
    await deny('resetkeys', '~{app}:notes:*')
    expect((await failureOf(openNotes(url))).message).toContain('{app}:$receipts:*')
    await deny('resetkeys', '~{app}:notes:*', '~{app}:$receipts:*')
    expect(await (await openNotes(url)).insert({ id: 'a' })).toMatchObject({ id: 'a' })
  })
})

it('counts without temporary keys when the quota refuses those', async () => {
  const rewrite = (chunk) => chunk.replace(/^-(ERR|NOPERM) .*script.*/gm, `-${IN_A_SCRIPT}`)
  const { url, admin, deny } = await hostedServer({ rewrite })
  const { accounts } = await openShop(url)
  await accounts.insertMany(times(900, (i) => ({ state: i % 3 ? 'open' : 'shut' })))
  await deny('-bitop')
  expect(await accounts.count({ $or: [{ state: 'shut' }, { state: { $ne: 'open' } }] })).toBe(300)
  expect((await admin.acl('LOG')).flat()).toContain('bitop')
})
