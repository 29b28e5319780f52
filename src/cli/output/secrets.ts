/** Masks passwords in messages, including those of other libraries. */

const CREDENTIALS = /(:\/\/[^\s:/@]*:)(\S+)(@)/g
const PARAMETER = /([?&]password=)([^\s&']+)()/g

/** Masking a shorter password wherever it occurs would garble ordinary words, and so reveal it. */
const SHORTEST_MASKED = 6

function decoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** Returns the passwords of the URLs among some words, both as written and percent-decoded. */
export function secretsIn(words: readonly string[]): string[] {
  return words
    .flatMap((word) => [...word.matchAll(CREDENTIALS), ...word.matchAll(PARAMETER)])
    .flatMap(([, , password = '']) => [password, decoded(password)])
    .filter((password) => password.length >= SHORTEST_MASKED)
}

export function maskSecrets(text: string, secrets: readonly string[]): string {
  const withoutUrls = text.replace(CREDENTIALS, '$1***$3').replace(PARAMETER, '$1***')
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), withoutUrls)
}
