import { titleOf } from '../schema/columns.js'
import { api } from './api.js'
import { useSession } from './session.js'
import { useRequest } from './use-request.js'

export type Titles = (resource: string, id: string) => string | undefined

/** Of the encoded ids in one request, to stay within what servers and proxies take as a URL. */
const MOST_CHARACTERS = 4000
const MOST_REQUESTS = 4

function batchesOf(ids: readonly string[]): string[][] {
  const batches: string[][] = []
  let room = 0
  for (const id of new Set(ids)) {
    const size = encodeURIComponent(`${JSON.stringify(id)},`).length
    if (size > room) {
      batches.push([])
      room = MOST_CHARACTERS
    }
    batches.at(-1)?.push(id)
    room -= size
  }
  return batches.slice(0, MOST_REQUESTS)
}

/** Looks up the names of referenced items. Until they come, or if they do not, the caller shows ids. */
export function useTitles(wanted: readonly (readonly [resource: string, id: string])[]): Titles {
  const { resources, revision } = useSession()
  const { data } = useRequest([wanted, revision], async (signal) => {
    const lookups = resources.flatMap((resource) =>
      batchesOf(wanted.flatMap(([name, id]) => (name === resource.name ? id : []))).map(async (id) => {
        const { items } = await api.list(resource.name, { filter: { id }, range: [0, id.length - 1] }, signal)
        return items.map((item) => [`${resource.name}/${item.id}`, titleOf(resource, item)] as const)
      }),
    )
    return new Map((await Promise.all(lookups)).flat())
  })
  return (resource, id) => data?.get(`${resource}/${id}`)
}
