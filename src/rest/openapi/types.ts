/** The parts of OpenAPI 3.1 that the document uses. */

import type { JsonSchema, Ref } from '../../http/json-schema/types.js'

export interface Header {
  readonly description: string
  readonly schema: JsonSchema
  readonly required?: boolean
}

export interface Parameter extends Header {
  readonly name: string
  readonly in: 'path' | 'query' | 'header'
  /** The path that a plain filter is on. */
  readonly 'x-field'?: string
}

/** By media type. */
export type Content = Record<string, { readonly schema: JsonSchema }>

export interface ApiResponse {
  readonly description: string
  readonly headers?: Record<string, Header>
  readonly content?: Content
}

export interface ApiOperation {
  readonly operationId: string
  readonly summary: string
  readonly description?: string
  readonly tags: readonly string[]
  readonly parameters: readonly Parameter[]
  readonly requestBody?: { readonly required: true; readonly content: Content }
  readonly responses: Record<string, ApiResponse | Ref>
}

export interface ApiDocument {
  readonly openapi: string
  readonly info: { readonly title: string; readonly version: string }
  readonly servers: readonly { readonly url: string; readonly description: string }[]
  readonly tags: readonly { readonly name: string; readonly description?: string }[]
  /** By path, then by lower-case method. */
  readonly paths: Record<string, Record<string, ApiOperation>>
  readonly components: {
    readonly schemas: Record<string, JsonSchema>
    readonly responses: Record<string, ApiResponse>
  }
}
