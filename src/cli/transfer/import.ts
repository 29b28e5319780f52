import { ResourceError } from '../../errors.js'
import type { Collection } from '../../store/collection.js'
import { collectionOf } from '../../store/internals.js'
import { openRowReader, type ReaderOptions, type RowReader } from '../../transfer/formats/reading/index.js'
import { CommandError, EXIT } from '../exit.js'
import { counted } from '../output/counted.js'
import type { Job } from '../verb.js'
import { named, pendingParts } from '../verbs/inventory.js'
import { checkAll } from './checking.js'
import type { Drafting } from './drafting.js'
import { Findings } from './findings.js'
import { collectEarly } from './heap.js'
import { RowParser } from './parsing.js'
import { modelNamed } from './resource.js'
import { openSource, type Source } from './source.js'
import { report } from './summary.js'
import { Overtaken, Writing } from './writing.js'

interface Flags extends ReaderOptions {
  readonly check?: true
  readonly skipBad?: true
  readonly upsert?: true
  readonly allowDangling?: true
  readonly allowMisfits?: true
}

/** Says how far the writing came, since those rows stay. */
function stopped(error: unknown, { inserted, replaced, line }: Writing, aborted: boolean): unknown {
  const written = inserted + replaced
  const known = error instanceof ResourceError ? error : undefined
  if (!known && !aborted && !(error instanceof Overtaken)) return error
  const cause =
    known?.message ?? (aborted ? 'interrupted' : 'another writer made a row bad after it was checked')
  const extent = `${counted(written, 'item')} had been written${line > 0 ? `, with every good row up to line ${line}` : ''}`
  return new CommandError(known?.code ?? (aborted ? 'interrupted' : 'conflict'), `${cause}; ${extent}`, {
    inserted,
    replaced,
    line,
  })
}

/** The rows are judged by the config's rules and the stored ones, without registering the config. */
async function forChecking({ inspect, reporter }: Job<Flags>, name: string): Promise<Collection> {
  const collection = (await inspect()).collections.get(name) as Collection
  for (const part of pendingParts(collection).filter(({ kind }) => kind === 'unique')) {
    const effect = 'so rows are compared with each other but not with stored items'
    reporter.message(`${name}: ${named(part)} is not built yet, ${effect}; "reindex" applies the config.`)
  }
  return collection
}

async function load(job: Job<Flags>, name: string, source: Source, reading: RowReader): Promise<number> {
  const { flags, reporter, signal } = job
  const { skipBad = false, upsert = false, allowDangling = false, allowMisfits = false } = flags
  const collection = flags.check ? await forChecking(job, name) : collectionOf((await job.open()).store, name)
  const parser = new RowParser(collection.model, allowMisfits)
  const drafting: Drafting = { collection, parser, upsert, now: Date.now(), signal }
  const findings = new Findings(reading)

  const checking = reporter.progress('Checking', source.size)
  const { rows, linked } = await checkAll(drafting, reading, findings, allowDangling, (done) =>
    checking(source.position, counted(done, 'row')),
  )
  const trusts = (resource: string): boolean => allowDangling || (linked && resource === name)
  const writing = new Writing(drafting, findings, { skipBad, trusts })
  const writes = !flags.check && (skipBad || findings.badRows === 0)
  if (writes) {
    await source.checkUnchanged()
    await writing.run(reading, reporter.progress('Writing', rows)).catch((error: unknown) => {
      if (error instanceof Overtaken)
        for (const { line, message } of findings.listed) reporter.message(`line ${line}: ${message}`)
      throw stopped(error, writing, signal.aborted)
    })
  }
  report(reporter, { resource: name, rows, findings, writing: writes ? writing : undefined })
  return findings.badRows === 0 || skipBad ? EXIT.ok : EXIT.failed
}

export async function run(job: Job<Flags>): Promise<number> {
  const [name, path] = job.args as [string, string]
  const model = modelNamed(job.config, name)
  collectEarly()
  const source = await openSource(path, job.signal)
  try {
    return await load(job, name, source, await openRowReader(model, source, job.flags))
  } finally {
    await source.close()
  }
}
