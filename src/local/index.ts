/** The entry point `redis-resources/local`. */

import { refuseDefinition } from '../errors.js'
import { checkOptions } from '../schema/names.js'
import { type LocalRedis, type LocalRedisOptions, startServer } from './server.js'

export type { LocalRedis, LocalRedisOptions }

const HIGHEST_PORT = 65_535

function checkLocalOptions(options: unknown): void {
  checkOptions('invalid_definition', 'startLocalRedis', options, ['dir', 'port'])
  const { dir, port = 0 } = options
  if (dir !== undefined && (typeof dir !== 'string' || dir === '')) {
    refuseDefinition('dir', 'must be the path of a directory; leave it out to keep no data')
  }
  if (typeof port !== 'number' || !Number.isInteger(port) || port < 0 || port > HIGHEST_PORT) {
    refuseDefinition('port', `must be a whole number up to ${HIGHEST_PORT}; leave it out to take a free port`)
  }
}

/**
 * Starts a real Redis on 127.0.0.1, without a password, for development and tests. The server ends
 * with this process, however that ends, and does not keep it running.
 *
 * The binary is the one that `REDIS_SERVER` names, or else `redis-server` or `valkey-server` on PATH.
 * Failing that, one is fetched once into the user's cache: with apt on Debian and Ubuntu, or else from
 * conda-forge if micromamba, mamba or conda is on PATH.
 *
 * @example
 * const redis = await startLocalRedis({ dir: '.data' })
 * console.log(redis.url)
 * await redis.stop()
 */
export async function startLocalRedis(options: LocalRedisOptions = {}): Promise<LocalRedis> {
  checkLocalOptions(options)
  return startServer(options)
}
