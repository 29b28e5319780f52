/** The state of a form, and its writes. No failure drops an edit. */
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks'
import type { Failure, ResourceInfo } from '../../protocol.js'
import { api, failureOf } from '../data/api.js'
import { navigate } from '../data/navigation.js'
import { useSession } from '../data/session.js'
import { useRequest } from '../data/use-request.js'
import { titleOf } from '../schema/columns.js'
import { differences, type Fields, isWithin, without } from '../schema/values.js'
import { type Draft, draftAt, keepDraft } from './drafts.js'
import {
  applyEdits,
  blankObject,
  changesOf,
  type Edit,
  type Issues,
  keyOf,
  type Path,
  withoutEdits,
} from './edits.js'
import { formFields, SYSTEM_FIELDS } from './form-fields.js'

export type Setback =
  | { readonly kind: 'invalid' | 'deleted' }
  | { readonly kind: 'changed'; readonly action: 'save' | 'delete' }
  | { readonly kind: 'failed'; readonly failure: Failure }

export type Editor = ReturnType<typeof useEditor>

export function useEditor(resource: ResourceInfo, id: string | undefined) {
  const { name } = resource
  const key = `${name}/${id ?? ''}`
  const { refresh, announce } = useSession()
  const [restored] = useState(() => draftAt(key))
  const [draft, setDraft] = useState<Draft>(restored ?? { item: undefined, edits: new Map() })
  const [issues, setIssues] = useState<Issues>({})
  const [theirs, setTheirs] = useState<readonly string[]>([])
  const [setback, setSetback] = useState<Setback>()
  const [busy, setBusy] = useState(false)
  const [gone, setGone] = useState(false)
  const open = useRef(true)
  const request = useRequest(key, async (signal) =>
    id === undefined || restored ? undefined : api.get(name, id, signal),
  )

  const item = draft.item ?? request.data
  const { edits } = draft
  const fields = useMemo(() => formFields(resource, item), [resource, item])
  const base: Fields = item ?? blankObject(fields)
  const outcome = applyEdits(fields, base, edits, !item)
  const changes = changesOf(base, outcome.values)
  const dirty = edits.size > 0 && Object.keys(changes).length > 0

  useLayoutEffect(() => keepDraft(key, dirty ? { item, edits } : undefined), [item, edits])
  useLayoutEffect(
    () => () => {
      open.current = false
    },
    [],
  )

  function close() {
    keepDraft(key, undefined)
    if (open.current) navigate({ item: undefined, creating: false })
  }

  async function setbackOf(failure: Failure, action: 'save' | 'delete'): Promise<Setback> {
    if (item && failure.error === 'not_found') {
      setGone(true)
      return { kind: 'deleted' }
    }
    if (item && failure.code === 412) {
      const latest = await api.get(name, item.id)
      const changed = differences(without(item, ...SYSTEM_FIELDS), without(latest, ...SYSTEM_FIELDS))
      setTheirs([...new Set([...theirs, ...changed])])
      setDraft((current) => ({ ...current, item: latest }))
      return { kind: 'changed', action }
    }
    if (action === 'delete' || Object.keys(failure.issues ?? {}).length === 0)
      return { kind: 'failed', failure }
    setIssues(failure.issues ?? {})
    return { kind: 'invalid' }
  }

  async function attempt(action: 'save' | 'delete', write: () => Promise<string>) {
    setBusy(true)
    try {
      announce(await write())
      close()
    } catch (error) {
      const failed = (reason: unknown): Setback => ({ kind: 'failed', failure: failureOf(reason) })
      setSetback(await setbackOf(failureOf(error), action).catch(failed))
      if (!open.current) announce(`Could not ${action} ${id ?? 'the new item'}. Open it again to retry.`)
    }
    setBusy(false)
    refresh()
  }

  async function store(): Promise<string> {
    if (item && !gone) {
      const saved = await api.update(name, item.id, { ...changes, _etag: item._etag })
      return `Saved ${titleOf(resource, saved) ?? saved.id}`
    }
    const fixed = fields.flatMap((field) => (field.readOnly ? field.key : []))
    const created = await api.create(name, without(outcome.values, 'created', 'updated', '_etag', ...fixed))
    return `Created ${titleOf(resource, created) ?? created.id}`
  }

  return {
    request,
    item,
    fields,
    base,
    edits,
    issues,
    theirs,
    setback,
    busy,
    gone,
    dirty,
    restored: restored !== undefined,
    close,

    edit(path: Path, edit?: Edit) {
      setDraft((current) => ({
        ...current,
        edits: edit ? new Map(current.edits).set(keyOf(path), edit) : withoutEdits(current.edits, path),
      }))
      setIssues((current) =>
        Object.fromEntries(Object.entries(current).filter(([at]) => !isWithin(at, path.join('.')))),
      )
    },

    save() {
      if (busy) return
      setIssues(outcome.issues)
      if (Object.keys(outcome.issues).length > 0) setSetback({ kind: 'invalid' })
      else if (item && !dirty && !gone) close()
      else void attempt('save', store)
    },

    remove() {
      if (!item || busy) return
      void attempt('delete', async () => {
        await api.delete(name, item)
        return `Deleted ${titleOf(resource, item) ?? item.id}`
      })
    },
  }
}
