/** Tests of behaviour must be able to judge any stored format, so only the tests of the format may know this one. */
import { readdirSync } from 'node:fs'
import { join, sep } from 'node:path'
import { expect, it } from 'vitest'
import { ROOT, read } from '../support/checkout.js'

const MAY_KNOW_THE_FORMAT =
  /^((long\/)?format\/|fixtures\/|support\/(format|engine|tables)\.ts|promises\/(stored-format\.test|keyspace|save-fixture)\.ts|layout\.test\.ts)/

/** Each with a line that it must catch. */
const SIGNS = [
  [/src\/engine|\blua\/|\.lua\b/, "import { Runner } from '../../src/engine/scripts/runner.js'"],
  [/[:'"`/(|](catalogue|\$(receipts|cascade|doomed|clock))\b/, "key.endsWith(':catalogue')"],
  [/[\w}*]:(i:|tmp:|(ids|rows|expiry|changes)['"`])/, "client.zcard('{app}:tasks:ids')"],
  [/[:'"`](bits:|[sbrzlu]\d+:[=?!#@%])|:[sbrzlu]\d+['"`]|:\[?[fch]+\]?:/, "key.includes(':c:')"],
  [/\$(meta|index)\b|nestedDefaults/, "client.hdel(key, '$meta')"],
  [/\{(app|\$\{[\w.]*namespace\})\}:\w+:|\.prefix\b/, "client.get('{app}:notes:anything')"],
  [/cmdstat_(?!eval|select|set:)|cmd=x/, "expect(stats).toContain('cmdstat_bitop')"],
]

/** These give a user's field or id the name of a part of the format, to show that it does no harm. */
const LOOKALIKES = [/'then', '\$meta'/, /'f\\tg', 'catalogue'/]

const files = readdirSync(join(ROOT, 'test'), { recursive: true })
  .map((path) => path.replaceAll(sep, '/'))
  .filter((path) => /\.(ts|tsx|m?js)$/.test(path) && !path.includes('node_modules'))

const knowsTheFormat = (line) =>
  SIGNS.some(([sign]) => sign.test(line)) && !LOOKALIKES.some((lookalike) => lookalike.test(line))

it.each(SIGNS)('takes %s for a sign of the format', (sign, line) => {
  expect(line).toMatch(sign)
})

it('finds no key, hash field or script in a test of behaviour: such a test asks support/format.ts', () => {
  const judged = files.filter((path) => !MAY_KNOW_THE_FORMAT.test(path))
  expect(judged).toContain('handler/insert.test.ts')
  const found = judged.flatMap((path) =>
    read(`test/${path}`)
      .split('\n')
      .flatMap((line, i) => (knowsTheFormat(line) ? `${path}:${i + 1}: ${line.trim()}` : [])),
  )
  expect(found).toEqual([])
})
