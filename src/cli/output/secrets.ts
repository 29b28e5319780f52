/** Keeps passwords out of messages, whoever wrote those. */

const CREDENTIALS = /(:\/\/[^\s:/@]*:)(\S+)(@)/g
const PARAMETER = /([?&]password=)([^\s&']+)()/g

/** Masking a shorter one wherever it occurs would garble messages, and so give it away. */
const SHORTEST_MASKED = 6

function decoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** The passwords of the URLs among some words, as written and as meant. */
export function secretsIn(words: readonly string[]): string[] {
  return words
    .flatMap((word) => [...word.matchAll(CREDENTIALS), ...word.matchAll(PARAMETER)])
    .flatMap(([, , password = '']) => [password, decoded(password)])
    .filter((password) => password.length >= SHORTEST_MASKED)
}

export function masked(text: string, secrets: readonly string[]): string {
  const withoutUrls = text.replace(CREDENTIALS, '$1***$3').replace(PARAMETER, '$1***')
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), withoutUrls)
}
