import { expect, it } from 'vitest'
import { wordsOf } from '../../src/query/values/words.js'

it.each([
  ['Hello, World!', ['hello', 'world']],
  ["ada@example.com o'Brien 3.14 snake_case", 'ada example com o brien 3 14 snake case'.split(' ')],
  ['Crème BRÛLÉE, cre\u0300me', ['creme', 'brulee', 'creme']],
  ['Tromsø Łódź Straße STRAẞE Æsir Þór', ['tromso', 'lodz', 'strasse', 'strasse', 'aesir', 'thor']],
  ['İstanbul ISPARTA ısı', ['istanbul', 'isparta', 'isi']],
  ['ΟΔΌΣ οδός Ёлка', ['οδοσ', 'οδοσ', 'елка']],
  ['ﬁne Ｗｉｄｅ x² ½', ['fine', 'wide', 'x', '2', '1', '2']],
  ['hy\u00adphen zero\u200bwidth', ['hyphen', 'zero', 'width']],
  ['שָׁלוֹם مُحَمَّد', ['שלום', 'محمد']],
  ['हिन्दी भाषा', ['हिन्दी', 'भाषा']],
  ['我们喜欢北京', ['我们', '喜欢', '北京']],
  ['東京に行く iPhone用', ['東京', 'に', '行く', 'iphone', '用']],
  ['かぎ かき', ['かぎ', 'かき']],
  ['ฉันรักภาษาไทย', ['ฉัน', 'รัก', 'ภาษา', 'ไทย']],
  ['서울 특별시', ['서울', '특별시']],
  ['😀 -- \0\t\n', []],
])('splits %j', (text, words) => {
  expect(wordsOf(text)).toEqual(words)
})

it('splits a long run without spaces as it splits its parts', () => {
  expect(wordsOf('我们喜欢北京'.repeat(20_000))).toEqual(Array(20_000).fill(['我们', '喜欢', '北京']).flat())
})

it('finds the same words in ASCII text whether or not other text follows', () => {
  const ascii = String.fromCharCode(...Array.from({ length: 128 }, (_, i) => [97, i, 66]).flat())
  expect(wordsOf(`${ascii} é`)).toEqual([...wordsOf(ascii), 'e'])
})

it('cuts a long word between characters', () => {
  expect(wordsOf(`${'a'.repeat(500)} ${'𐐨'.repeat(100)}`)).toEqual(['a'.repeat(129), '𐐨'.repeat(65)])
})
