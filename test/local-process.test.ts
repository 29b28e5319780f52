/** What `startLocalRedis` promises the process that calls it, in the runtime that `TEST_RUNTIME` names. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { expect, inject, onTestFinished, test } from 'vitest'
import { isRunning, pidOf, portOf, scratch, send, setting } from './support/local.js'
import { runtime, runtimeArgs } from './support/runtime.js'

/** Runs a program that may use `startLocalRedis`. It is killed when the test ends. */
function runParent(code: string) {
  const path = join(scratch(), 'parent.mjs')
  const entry = join(inject('command'), '../../local/index.js')
  writeFileSync(path, `import { startLocalRedis } from ${JSON.stringify(entry)}\n${code}`)
  const parent = spawn(runtime, [...runtimeArgs, path], { stdio: ['pipe', 'pipe', 'inherit'] })
  onTestFinished(() => void parent.kill('SIGKILL'))
  const lines = createInterface({ input: parent.stdout })[Symbol.asyncIterator]()
  return { parent, exit: once(parent, 'exit'), nextLine: async () => (await lines.next()).value as string }
}

/** A program that starts a server, never stops it, runs `more`, and waits for its input to end. */
async function startParent(options: object, more = '') {
  const running = runParent(`
    const { url } = await startLocalRedis(${JSON.stringify(options)})
    console.log(url)
    ${more}
    process.stdin.resume()`)
  const url = await running.nextLine()
  expect(url).toMatch(/^redis:/)
  return { ...running, url, pid: await pidOf(url) }
}

test('a program exits when it has finished, and the server with it', async () => {
  const { parent, exit, pid } = await startParent({})
  parent.stdin.end()
  expect(await exit).toEqual([0, null])
  await expect.poll(() => isRunning(pid)).toBe(false)
})

test('a program that is killed takes the server and its files along', async () => {
  const { parent, url, pid } = await startParent({})
  const dir = await setting(url, 'dir')
  parent.kill('SIGKILL')
  await expect.poll(() => [isRunning(pid), existsSync(dir)]).toEqual([false, false])
})

test('a child that outlives the program does not keep the server', async () => {
  const { parent, pid, nextLine } = await startParent(
    {},
    `const { spawn } = await import('node:child_process')
    const child = spawn('sleep', ['120'], { stdio: 'ignore' })
    console.log(child.pid)`,
  )
  const child = Number(await nextLine())
  onTestFinished(() => void process.kill(child))
  parent.kill('SIGKILL')
  await expect.poll(() => isRunning(pid)).toBe(false)
})

test('a program can be replaced on the same dir and port straight after it is killed', async () => {
  const dir = scratch()
  const { parent, url } = await startParent({ dir })
  await send(url, 'SET', 'kept', 'yes')
  parent.kill('SIGKILL')
  await startParent({ dir, port: portOf(url) })
  expect(await send(url, 'GET', 'kept')).toBe('yes')
})

test('stop keeps the program alive until the port is free', async () => {
  const { exit, nextLine } = runParent(`
    import { createServer } from 'node:net'
    const { url, stop } = await startLocalRedis({ dir: ${JSON.stringify(scratch())} })
    await stop()
    const next = createServer().listen(Number(new URL(url).port), '127.0.0.1', () => {
      console.log('free')
      next.close()
    })`)
  expect(await nextLine()).toBe('free')
  expect(await exit).toEqual([0, null])
})

test('a dir in use is refused to a second program', { tags: ['slow'] }, async () => {
  const dir = scratch()
  const { url, pid } = await startParent({ dir })
  const second = runParent(`
    await startLocalRedis({ dir: ${JSON.stringify(dir)} }).catch((error) => console.log(error.message))`)
  expect(await second.nextLine()).toContain(`another server is using ${dir}`)
  expect(await pidOf(url)).toBe(pid)
})
