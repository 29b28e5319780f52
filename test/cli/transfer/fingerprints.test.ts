import { expect, it } from 'vitest'
import { Fingerprints, fingerprintOf } from '../../../src/transfer/import/fingerprints.js'

it('tells 300,000 similar texts apart, and keeps the number of each through growth', () => {
  const fingerprints = new Fingerprints()
  const count = 300_000
  let wrong = 0
  for (let i = 0; i < count; i++) {
    const fingerprint = fingerprintOf(`user${i}@example.com`)
    if (fingerprints.get(fingerprint) !== undefined) wrong++
    fingerprints.add(fingerprint, i)
  }
  for (let i = 0; i < count; i++) if (fingerprints.get(fingerprintOf(`user${i}@example.com`)) !== i) wrong++
  expect(wrong).toBe(0)
})
