import { createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { ResourceInfo } from '../../protocol.js'

export interface Session {
  readonly resources: readonly ResourceInfo[]
  /** Rises when the data may have changed. A request that has it among its inputs runs again. */
  readonly revision: number
  refresh(): void
  /** Reads only the resources again, for their counts. */
  recount(): void
  /** Shows a passing message, which a screen reader speaks. */
  announce(message: string): void
}

export const SessionContext = createContext<Session>({
  resources: [],
  revision: 0,
  refresh() {},
  recount() {},
  announce() {},
})

export function useSession(): Session {
  return useContext(SessionContext)
}
