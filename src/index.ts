// biome-ignore-all assist/source/organizeImports: test/promises/api/types.txt lists the exports in this order
export { type ErrorCode, ResourceError } from './errors.js'
export type {
  AggregateRow,
  Aggregation,
  FieldPath,
  Filter,
  Page,
  Query,
  Selected,
  Sort,
} from './query/types.js'
export { defineResource, type Input, type Item, type Patch, type Resource } from './schema/resource.js'
export type { RedisClient } from './redis/client.js'
export type { TlsOptions } from './redis/tls.js'
export type { CheckResult } from './engine/engine.js'
export type { CheckProblem } from './engine/engine.js'
export type { Abortable } from './store/call-options.js'
export type { Progress } from './engine/engine.js'
export type { Explanation } from './engine/engine.js'
export type { Change } from './store/feed/watch.js'
export type { FileCalls, StoredFile } from './store/files/calls.js'
export type { Handler, ItemCalls } from './store/handler.js'
export type { Health } from './engine/engine.js'
export type { StoreOptions } from './store/options.js'
export { openStore, type Store, type Transaction } from './store/store.js'
