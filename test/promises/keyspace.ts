/** A server's keys as text, which any Redis version can take back. Each byte is one character. */

const READS = {
  string: ['GET'],
  hash: ['HGETALL'],
  set: ['SMEMBERS'],
  zset: ['ZRANGE', 0, -1, 'WITHSCORES'],
  stream: ['XRANGE', '-', '+'],
}

const textOf = (reply) => (Array.isArray(reply) ? reply.map(textOf) : reply.toString('latin1'))
const bytesOf = (text) => Buffer.from(text, 'latin1')

/** A line `[type, key, contents]` for each key that would last. The client speaks RESP2. */
export async function saveKeys(client) {
  let lines = ''
  for (const key of textOf(await client.keysBuffer('*')).sort()) {
    if ((await client.pttl(bytesOf(key))) >= 0) continue
    const type = await client.type(bytesOf(key))
    const [command, ...rest] = READS[type]
    lines += `${JSON.stringify([type, key, textOf(await client.callBuffer(command, bytesOf(key), ...rest))])}\n`
  }
  return lines
}

const WRITES = {
  string: (value) => [['SET', value]],
  hash: (pairs) => [['HSET', ...pairs]],
  set: (members) => [['SADD', ...members]],
  zset: (pairs) => [['ZADD', ...pairs.toReversed()]],
  stream: (entries) => entries.map(([id, fields]) => ['XADD', id, ...fields]),
}

export async function restoreKeys(client, lines) {
  for (const [type, key, contents] of lines.trim().split('\n').map(JSON.parse)) {
    for (const [command, ...rest] of WRITES[type](contents))
      await client.call(command, ...[key, ...rest].map(bytesOf))
  }
}
