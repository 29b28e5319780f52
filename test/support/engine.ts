/** The only way for a test of behaviour to reach into the engine. A new engine needs a new version of this file alone. */
import { onTestFinished, vi } from 'vitest'
import { withIndexState } from '../../src/engine/format/catalogue.js'
import { ScriptRunner } from '../../src/engine/scripts/runner.js'
import { tablesOf } from './tables.js'

export { keyBeside, tuningOf } from './tables.js'

/** Keeps expired items in Redis, where the store would otherwise delete them in the background. */
export function stopReclaiming(store) {
  tablesOf(store)[0].context.maintenance.startReclaiming = () => undefined
}

/** Sets the state of every index in the first partition, which holds a build open for as long as a test needs. */
export function markIndexes(store, name, state) {
  const [table] = tablesOf(store, name)
  return table.updateCatalogue((catalogue) => withIndexState(catalogue, catalogue.indexes, state))
}

/** Until the test ends, sends every script call through `around(run, scriptName)`. */
export function interceptScripts(around) {
  const { run } = ScriptRunner.prototype
  const spy = vi.spyOn(ScriptRunner.prototype, 'run').mockImplementation(function (...call) {
    return around(() => run.apply(this, call), call[1])
  })
  onTestFinished(() => spy.mockRestore())
}
