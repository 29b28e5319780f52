/**
 * Checks a server when the store opens, so that a missing command is reported then, and not when the data has grown.
 */

import { ResourceError } from '../../errors.js'
import type { Client } from '../../redis/client.js'
import type { Connection } from '../../redis/connection.js'
import { isCommandRefused, replyText } from '../../redis/errors.js'
import { checkServerInfo } from '../../redis/server-info.js'
import type { Deadline } from '../../scheduling/deadline.js'
import type { ResourceKeys } from '../format/keys.js'
import { Capabilities, capabilitiesRequest } from './capabilities.js'
import { SCRIPTS } from './scripts.js'

/** The options of a store that ask more of its server. */
interface ReplicaOptions {
  readonly waitForReplicas: number
  readonly fromReplicas: boolean
}

interface ServerReport {
  readonly capabilities: Capabilities
  readonly replica: boolean
  /** The server's clock, if it is allowed to be read. */
  readonly time: number | undefined
  readonly timeInScripts: boolean
}

/** The reply of lua/capabilities.lua. */
interface ScriptReport {
  readonly refused: Record<string, string>
  readonly undeclared?: string
  readonly time?: number
}

type Answer<T> = { answer: T; refusal?: undefined } | { answer?: undefined; refusal: string }

/** A command that the server lacks or the ACL denies is no failure here. */
function tryCommand<T>(
  connection: Connection,
  deadline: Deadline,
  command: (client: Client) => Promise<T>,
): Promise<Answer<T>> {
  return connection.send<Answer<T>>(deadline, (client) =>
    command(client).then(
      (answer) => ({ answer }),
      (error: Error) => (isCommandRefused(error) ? { refusal: replyText(error) } : Promise.reject(error)),
    ),
  )
}

/** Refuses a server on which the store could not work, and warns of one on which it works with less. */
export async function checkRequirements(
  connection: Connection,
  deadline: Deadline,
  keys: ResourceKeys,
  { waitForReplicas, fromReplicas }: ReplicaOptions,
): Promise<ServerReport> {
  const { address } = connection.endpoint
  const refuse = (cause: string, remedy: string): never => {
    throw new ResourceError('unsupported', `Redis at ${address} ${cause}; ${remedy}`)
  }
  const request = JSON.stringify(capabilitiesRequest())
  const [info, script, wait] = await Promise.all([
    tryCommand(connection, deadline, (client) => client.info()),
    // By EVAL, which other scripts need only after the server has lost its cache of them.
    tryCommand(connection, deadline, (client) =>
      client.eval(SCRIPTS.capabilities.code().source, 2, keys.catalogue, keys.base, request),
    ),
    waitForReplicas > 0 ? tryCommand(connection, deadline, (client) => client.wait(0, 1)) : undefined,
  ])

  const { replica, time } = checkServerInfo(info.answer ?? '', address)
  if (script.refusal && /^NOPERM.*\bkeys?\b/.test(script.refusal)) {
    const remedy = `add ~${keys.root}* to this user's ACL; a script needs its keys for writing, even to read`
    throw new ResourceError('unavailable', `Redis at ${address} replied "${script.refusal}"; ${remedy}`)
  }
  if (script.refusal) {
    const remedy = "allow EVAL in this user's ACL, on Redis 7.0 or later, or on Valkey"
    refuse(`does not run the store's scripts (${script.refusal})`, remedy)
  }
  const [report] = JSON.parse(script.answer as string) as [ScriptReport]
  if (report.undeclared) {
    refuse(
      `lets a script use only the keys that it was called with (${report.undeclared})`,
      `the store's scripts need all of ${keys.root}*, so allow those in the ACL, or use another server`,
    )
  }
  if (wait?.refusal && !replica)
    refuse(
      `refuses WAIT (${wait.refusal}), which waitForReplicas needs`,
      'allow it, or leave that option out',
    )
  if (info.refusal && fromReplicas)
    refuse(
      `refuses INFO (${info.refusal}), by which readFrom finds replicas`,
      'allow it, or leave that option out',
    )

  const capabilities = new Capabilities(address, report.refused)
  const timeInScripts = report.time !== undefined
  const forWrites = timeInScripts ? (['writes'] as const) : (['writes', 'writes without TIME'] as const)
  capabilities.require('queries', ...(capabilities.readOnlyUser ? [] : forWrites))
  capabilities.warnUnlessAllowed('check()')
  return { capabilities, replica, time: report.time ?? time, timeInScripts }
}
