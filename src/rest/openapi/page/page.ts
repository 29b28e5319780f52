/** Renders the page at /docs. It is one response, and loads nothing else. */

import { html, raw } from 'hono/html'
import type { JsonSchema } from '../../../http/json-schema/types.js'
import { pagePolicyOf } from '../../../http/page-policy.js'
import type { ApiDocument } from '../types.js'
import { operationView } from './operation-view.js'
import { fieldsOf, type Html, summaryOf, textOf } from './schema-view.js'
import { SCRIPT } from './script.js'
import { STYLE } from './style.js'

/** These methods are in the document. On the page they would double its length and add nothing. */
const UNLISTED_METHODS = ['head', 'options']

export const PAGE_POLICY: string = pagePolicyOf(SCRIPT, STYLE)

function sectionOf(document: ApiDocument, { name, description }: ApiDocument['tags'][number]): Html {
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods)
      .filter(([method, { tags }]) => tags.includes(name) && !UNLISTED_METHODS.includes(method))
      .map(([method, operation]) => operationView(document, path, method, operation)),
  )
  return html`<h2 id="tag-${name}">${name}</h2>${textOf(description)}${operations}`
}

function schemaCard(name: string, schema: JsonSchema): Html {
  return html`<details class="card" id="schema-${name}"><summary><code>${name}</code></summary>
<div><p>${summaryOf(schema)}</p>${textOf(schema.description)}${fieldsOf(schema)}</div></details>`
}

export async function renderPage(document: ApiDocument): Promise<string> {
  const { info, tags, components } = document
  const page = await html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${info.title}</title><link rel="icon" href="data:,"><style>${raw(STYLE)}</style></head>
<body><nav>${tags.map(({ name }) => html`<a href="#tag-${name}">${name}</a>`)}
<hr><a href="#schemas">Schemas</a><a href="openapi.json">openapi.json</a></nav>
<main><h1>${info.title} <small>${info.version}</small></h1>
<p>Open an operation to read about it or to send it. Requests from this page are real: they change your data.</p>
<label class="credentials"><small>Authorization header, if the API needs one</small>
<input id="authorization" placeholder="Bearer ..." autocomplete="off" spellcheck="false"></label>
${tags.map((tag) => sectionOf(document, tag))}
<h2 id="schemas">Schemas</h2>${Object.entries(components.schemas).map(([name, schema]) => schemaCard(name, schema))}
</main><script>${raw(SCRIPT)}</script></body></html>`
  return String(page)
}
