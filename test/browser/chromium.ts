/** A real Chromium, and tabs that fail their test on any error in the page. */
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { type Browser, type BrowserContext, chromium, type Page, type ViewportSize } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'

const PROGRAMS = ['chromium', 'chromium-browser', 'google-chrome']
const FLAGS = ['--disable-gpu', '--disable-quic']

function findChromium(): string {
  const { CHROMIUM, PATH = '' } = process.env
  const onPath = PROGRAMS.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name)))
  const found = (CHROMIUM ? [CHROMIUM] : onPath).find((path) => existsSync(path))
  if (found) return found
  const problem = CHROMIUM ? `CHROMIUM is ${CHROMIUM}, which does not exist` : 'Chromium is not on the PATH'
  throw new Error(`${problem}. Install it (apt-get install chromium), or set CHROMIUM to its path.`)
}

export interface TabOptions {
  viewport?: ViewportSize
  /** Chromium logs an error for every failed request. These are the statuses or network errors that are meant. */
  failures?: readonly (number | string)[]
}

export function useChromium() {
  let browser: Browser
  let context: BrowserContext

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS })
    // A zone far from UTC, so that a date that passes through local time shows.
    context = await browser.newContext({
      locale: 'en-US',
      timezoneId: 'Asia/Kathmandu',
      reducedMotion: 'reduce',
    })
    context.setDefaultTimeout(15_000)
    // While a window stays open, a new tab is quick.
    await context.newPage()
  })
  afterAll(() => browser?.close())

  return async function openTab(url: string, { failures = [], viewport }: TabOptions = {}): Promise<Page> {
    const page = await context.newPage()
    if (viewport) await page.setViewportSize(viewport)
    const errors: string[] = []
    const isMeant = (text: string) =>
      text.startsWith('Failed to load resource') && failures.some((failure) => text.includes(String(failure)))
    // A violation of the content security policy is a console error too.
    page.on('console', (message) => {
      if (message.type() === 'error' && !isMeant(message.text())) errors.push(message.text())
    })
    page.on('pageerror', (error) => errors.push(String(error.stack)))
    onTestFinished(async () => {
      await page.close()
      expect(errors).toEqual([])
    })
    await page.goto(url)
    return page
  }
}
