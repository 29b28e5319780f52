/** Judges a document, and real traffic by that document. */
import { Validator } from '@seriousme/openapi-schema-validator'
import { Ajv2020 } from 'ajv/dist/2020.js'
import formats from 'ajv-formats'
import type { Hono } from 'hono'
import { expect } from 'vitest'
import type { JsonSchema } from '../../../src/http/json-schema/types.js'
import type { ApiDocument, ApiOperation, ApiResponse } from '../../../src/rest/openapi/types.js'

/** Headers that describe the transport, which OpenAPI does not list. */
const TRANSPORT = ['content-type', 'content-length', 'vary']

export interface Sent {
  status: number
  headers: Headers
  body: unknown
}

export interface Contract {
  readonly document: ApiDocument
  fits(schema: JsonSchema | undefined, value: unknown): boolean
  /** Expects the status, and that the document describes the response and any body that was accepted. */
  send(
    status: number,
    method: string,
    url: string,
    body?: unknown,
    headers?: Record<string, string>,
  ): Promise<Sent>
}

function schemasIn(value: unknown): JsonSchema[] {
  if (typeof value !== 'object' || value === null) return []
  return Object.entries(value).flatMap(([key, part]) => (key === 'schema' ? [part] : schemasIn(part)))
}

function operationAt({ paths }: ApiDocument, method: string, url: string): ApiOperation {
  const path = new URL(url, 'http://localhost').pathname
  const matches = (template: string): boolean =>
    new RegExp(`^${template.replace(/{\w+}/g, '[^/]+')}$`).test(path)
  const template = Object.hasOwn(paths, path) ? path : Object.keys(paths).find(matches)
  return (
    paths[template ?? '']?.[method.toLowerCase()] ?? expect.unreachable(`${method} ${path} is not described`)
  )
}

export function bodySchema(
  document: ApiDocument,
  method: string,
  url: string,
  type = 'application/json',
): JsonSchema {
  const schema = operationAt(document, method, url).requestBody?.content[type]?.schema
  return schema ?? expect.unreachable(`${method} ${url} takes no ${type}`)
}

/** Fetches the document, and fails unless it and every schema in it are valid. */
export async function contractOf(app: Hono): Promise<Contract> {
  const document = (await (await app.request('/openapi.json')).json()) as ApiDocument
  const validator = new Validator()
  expect(await validator.validate({ ...structuredClone(document) })).toEqual({ valid: true })
  expect(validator.version).toBe('3.1')

  const ajv = new Ajv2020({ strictTypes: false, strictTuples: false, formats: { bigint: true } })
  formats.default(ajv).addVocabulary(['components', 'x-unit'])
  ajv.addSchema({ $id: 'api', components: document.components })
  const compiled = new Map<string, ReturnType<typeof ajv.compile>>()
  function compile(schema: JsonSchema): ReturnType<typeof ajv.compile> {
    const text = JSON.stringify(schema).replaceAll('"#/components', '"api#/components')
    const check = compiled.get(text) ?? ajv.compile(JSON.parse(text))
    compiled.set(text, check)
    return check
  }
  // The OpenAPI validator looks neither inside schemas nor across operations.
  for (const schema of [...schemasIn(document.paths), ...Object.values(document.components.schemas)])
    compile(schema)
  const operations = Object.values(document.paths).flatMap((methods) => Object.values(methods))
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length)
  for (const { parameters } of operations) {
    expect(new Set(parameters.map((p) => `${p.in} ${p.name}`)).size).toBe(parameters.length)
  }

  function expectFit(schema: JsonSchema, value: unknown): void {
    const check = compile(schema)
    expect(check(value), `${ajv.errorsText(check.errors)} in ${JSON.stringify(value)}`).toBe(true)
  }

  function expectHeaders({ headers = {} }: ApiResponse, sent: Headers): void {
    const described = [...TRANSPORT, ...Object.keys(headers).map((name) => name.toLowerCase())]
    expect(described).toEqual(expect.arrayContaining([...sent.keys()]))
    for (const [name, { schema, required }] of Object.entries(headers)) {
      const value = sent.get(name)
      if (required) expect(value, name).not.toBeNull()
      if (value !== null) expectFit(schema, schema.type === 'integer' ? Number(value) : value)
    }
  }

  return {
    document,
    fits: (schema, value) => compile(schema ?? expect.unreachable('there is no such schema'))(value) === true,
    async send(status, method, url, given, extra = {}) {
      const text = given === undefined || typeof given === 'string' ? given : JSON.stringify(given)
      const headers = { ...(text !== undefined && { 'Content-Type': 'application/json' }), ...extra }
      const response = await app.request(url, { method, headers, body: text })
      const answer = await response.text()
      expect(response.status, answer).toBe(status)

      const operation = operationAt(document, method, url)
      const listed =
        operation.responses[status] ?? expect.unreachable(`${method} ${url} does not list ${status}`)
      const reply =
        '$ref' in listed
          ? (document.components.responses[listed.$ref.split('/').at(-1) ?? ''] as ApiResponse)
          : listed
      expectHeaders(reply, response.headers)
      const body: unknown = answer ? JSON.parse(answer) : undefined
      if (answer)
        expectFit(reply.content?.[response.headers.get('Content-Type') ?? '']?.schema ?? { not: {} }, body)
      else if (!response.headers.has('Preference-Applied')) expect(reply.content).toBeUndefined()
      if (response.ok) {
        const known = operation.parameters.map(({ name }) => name)
        const used = [...new URLSearchParams(url.split('?')[1]).keys(), ...Object.keys(extra)]
        expect([...known, 'Content-Type']).toEqual(expect.arrayContaining(used))
        if (text) expectFit(bodySchema(document, method, url, headers['Content-Type']), given)
      }
      return { status, headers: response.headers, body }
    },
  }
}
