import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { onTestFinished } from 'vitest'

export function scratch(): string {
  const dir = mkdtempSync(join(tmpdir(), 'local test '))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  return dir
}

export async function send(url: string, command: string, ...args: string[]): Promise<unknown> {
  const client = new Redis(url, { retryStrategy: () => null }).on('error', () => {})
  try {
    return await client.call(command, ...args)
  } finally {
    client.disconnect()
  }
}

export const setting = async (url: string, name: string): Promise<string> =>
  ((await send(url, 'CONFIG', 'GET', name)) as string[]).at(-1) as string

export const pidOf = async (url: string): Promise<number> =>
  Number(/process_id:(\d+)/.exec(String(await send(url, 'INFO', 'server')))?.[1])

export const portOf = (url: string): number => Number(new URL(url).port)

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}
