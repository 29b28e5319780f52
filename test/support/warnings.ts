import { onTestFinished, vi } from 'vitest'

/** Keeps this process's warnings off the terminal until the test ends. The function gives the messages with this code. */
export function catchWarnings(code: string): () => string[] {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined)
  onTestFinished(() => spy.mockRestore())
  return () =>
    spy.mock.calls
      .filter(([, options]) => (options as { code?: string })?.code === code)
      .map(([text]) => `${text}`)
}
