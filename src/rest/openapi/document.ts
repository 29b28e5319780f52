/** Builds the OpenAPI document. */

import { createNamedSchemas, itemSchema, type NamedSchemas } from '../../http/json-schema/convert.js'
import { annotationsOf } from '../../http/json-schema/leaves.js'
import { camelCase, pascalCase, refTo, uniqueName } from '../../http/json-schema/names.js'
import type { JsonSchema } from '../../http/json-schema/types.js'
import type { Model } from '../../schema/model/model.js'
import type { RestEndpoint } from '../binding/endpoints.js'
import { bareFailure, ERROR_NAME, ERROR_SCHEMA, type FailureStatus, failureRef } from './failures.js'
import { JSON_PATCH_NAME, JSON_PATCH_SCHEMA } from './inputs.js'
import { type DescribedRoute, type OperationSpec, operationSpecsOf } from './operations.js'
import { type Route, routesOf } from './routes.js'
import type { ApiDocument, ApiOperation, ApiResponse } from './types.js'

/** The URL is relative, because Express or a proxy may hide the path's prefix from the router. */
const SERVER = { url: '.', description: 'The path that this document is served under.' }
const OTHER_REPLY: ApiResponse = { description: "A response of the application's own middleware or hooks." }

interface DocumentState {
  readonly definitions: NamedSchemas
  readonly items: Map<Model, JsonSchema>
  readonly responses: Record<string, ApiResponse>
  readonly operationIds: Set<string>
}

function define({ schemas }: NamedSchemas, name: string, schema: JsonSchema): JsonSchema {
  schemas[name] = schema
  return refTo('schemas', name)
}

function describeRoute(route: Route, { definitions, items }: DocumentState): DescribedRoute {
  const { model, parent } = route.endpoint
  const name = (): string => uniqueName(definitions.names, pascalCase([model.name]))
  const item = items.get(model) ?? define(definitions, name(), itemSchema(definitions, model))
  items.set(model, item)
  const jsonPatch = (): JsonSchema => define(definitions, JSON_PATCH_NAME, JSON_PATCH_SCHEMA)
  const filled = parent ? [parent.field.path] : []
  return { ...route, item, jsonPatch, context: { definitions, model, filled } }
}

function operationOf(route: Route, method: string, spec: OperationSpec, state: DocumentState): ApiOperation {
  const missingParent: FailureStatus[] = route.endpoint.parent && method !== 'OPTIONS' ? [404] : []
  const failures = [...spec.failures, ...missingParent].map((status) => [
    status,
    method === 'HEAD' ? bareFailure(status) : failureRef(status, state.responses),
  ])
  return {
    operationId: uniqueName(state.operationIds, camelCase([spec.verb, ...route.words])),
    summary: spec.summary,
    description: spec.description,
    tags: [route.tag],
    parameters: [...route.ids, ...spec.parameters],
    requestBody: spec.body && { required: true, content: spec.body },
    responses: { ...spec.successes, ...Object.fromEntries(failures), default: OTHER_REPLY },
  }
}

export function buildDocument(endpoints: readonly RestEndpoint[], info: ApiDocument['info']): ApiDocument {
  const definitions = createNamedSchemas([ERROR_NAME, JSON_PATCH_NAME])
  const state: DocumentState = { definitions, items: new Map(), responses: {}, operationIds: new Set() }
  const routes = routesOf(endpoints)
  const paths = routes.map((route) => {
    const operations = operationSpecsOf(describeRoute(route, state)).map(([method, spec]) => [
      method.toLowerCase(),
      operationOf(route, method, spec, state),
    ])
    return [route.path, Object.fromEntries(operations)]
  })
  define(definitions, ERROR_NAME, ERROR_SCHEMA)
  const models = new Map(routes.map(({ tag, endpoint }) => [tag, endpoint.model]))
  const tags = Array.from(models, ([name, { schema }]) => ({
    name,
    description: annotationsOf(schema).description,
  }))
  return {
    openapi: '3.1.0',
    info,
    servers: [SERVER],
    tags,
    paths: Object.fromEntries(paths),
    components: { schemas: definitions.schemas, responses: state.responses },
  }
}
