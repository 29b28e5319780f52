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
export type { RedisClient } from './storage/client.js'
export type { TlsOptions } from './storage/tls.js'
export type { CheckResult } from './store/audit/check.js'
export type { CheckProblem } from './store/audit/problems.js'
export type { Abortable } from './store/conditions.js'
export type { Progress } from './store/definitions/pass.js'
export type { Explanation } from './store/explanation.js'
export type { Change } from './store/feed/watching.js'
export type { FileCalls, StoredFile } from './store/files/calls.js'
export type { Handler, ItemCalls } from './store/handler.js'
export type { Health } from './store/health.js'
export type { StoreOptions } from './store/options.js'
export { openStore, type Store, type Transaction } from './store/store.js'
