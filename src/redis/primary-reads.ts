/** Sends a read command to the primary, whatever the `scaleReads` of a caller's Cluster client. */
import type { Cluster, Command } from 'ioredis'
import type { Client } from './client.js'

type Reader = Pick<Client, 'call' | 'callBuffer'>

/**
 * Name the command in lower case: otherwise iovalkey and older versions of ioredis 5 do not find its key, and so
 * neither prefix nor route it. Once the key is found, the name becomes upper case, which no version knows as a read.
 */
export function onPrimary(client: Client): Reader {
  if (!client.isCluster || (client as Cluster).options.scaleReads === 'master') return client
  const sendCommand = (command: Command): unknown => {
    command.getSlot()
    command.name = command.name.toUpperCase()
    return client.sendCommand(command)
  }
  return Object.create(client, {
    options: { value: { ...client.options, enableAutoPipelining: false } },
    sendCommand: { value: sendCommand },
  })
}
