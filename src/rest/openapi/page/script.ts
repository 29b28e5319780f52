/** Runs in the browser: sends an operation's form, and opens what a link points at. */
export const SCRIPT: string = String.raw`
function requestOf(form) {
  let path = form.dataset.path
  const query = new URLSearchParams()
  const headers = new Headers()
  for (const { dataset, value } of form.querySelectorAll('input[data-name]')) {
    if (value === '') continue
    if (dataset.in === 'path') path = path.replace('{' + dataset.name + '}', encodeURIComponent(value))
    else if (dataset.in === 'query') query.append(dataset.name, value)
    else headers.set(dataset.name, value)
  }
  const authorization = document.getElementById('authorization').value
  if (authorization) headers.set('Authorization', authorization)
  const text = form.querySelector('textarea')?.value
  const body = text ?? form.querySelector('input[type=file]')?.files[0]
  if (text !== undefined) headers.set('Content-Type', form.querySelector('select').value)
  const url = new URL('.' + path, location.href)
  url.search = query
  return new Request(url, { method: form.dataset.method, headers, body, cache: 'no-store' })
}

function indented(text) {
  try {
    return JSON.stringify(JSON.parse(text), null, 2)
  } catch {
    return text
  }
}

document.addEventListener('submit', async (event) => {
  event.preventDefault()
  const output = event.target.querySelector('pre')
  try {
    const request = requestOf(event.target)
    const sent = request.method + ' ' + request.url
    output.textContent = sent
    const response = await fetch(request)
    const headers = Array.from(response.headers, ([name, value]) => name + ': ' + value)
    const status = response.status + ' ' + response.statusText
    output.textContent = [sent, '', status, ...headers, '', indented(await response.text())].join('\n')
  } catch (error) {
    output.textContent = String(error)
  }
})

document.addEventListener('change', ({ target }) => {
  if (!target.matches('select')) return
  target.form.querySelector('textarea').value = target.selectedOptions[0].dataset.sample
  for (const part of target.form.querySelectorAll('[data-type]')) part.hidden = part.dataset.type !== target.value
})

function openTarget() {
  const target = document.getElementById(location.hash.slice(1))
  if (target?.matches('details')) target.open = true
}
addEventListener('hashchange', openTarget)
openTarget()
`
