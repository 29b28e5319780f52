import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { column, read } from './reading.js'

const refusal = (pattern) => expect.stringMatching(pattern)
const day = (text) => new Date(text)

describe('numbers', () => {
  it.each([
    ['1,5', 1.5],
    ['1.5', 1.5],
    ['1.234,56', 1234.56],
    ['1,234.56', 1234.56],
    ['1 234,5', 1234.5],
    ['1\u202f234\u202f567', 1_234_567],
    ["1'234.5", 1234.5],
    ['12,34,567.8', 1_234_567.8],
    ['1.234.567', 1_234_567],
    ['0,125', 0.125],
    ['−3', -3],
    [' +3 ', 3],
    ['.5', 0.5],
    ['1,5E-3', 0.0015],
    ['0.30000000000000004', 0.30000000000000004],
    ['0.10000000000000001', 0.1],
    ['9007199254740991', 2 ** 53 - 1],
  ])('reads %s as %d', async (cell, value) => {
    expect(await column(z.number(), [cell])).toEqual([value])
  })

  it.each([
    ['1,234', /ambiguous; pass --decimal point for 1234 or --decimal comma for 1.234/],
    ['1.234', /ambiguous; pass --decimal point for 1.234 or --decimal comma for 1234/],
    ['9007199254740993', /would be rounded/],
    ['1e999', /too large/],
    ['12 kg', /without a unit/],
    ['5%', /not a number/],
    ['0x10', /not a number/],
    ['1,2,3', /not a number/],
    ['NaN', /--null/],
    ['#DIV/0!', /--null/],
  ])('refuses %s', async (cell, message) => {
    expect(await column(z.number(), [cell])).toEqual([refusal(message)])
  })

  it('settles 1,234 by a flag, or by any other cell of its column', async () => {
    expect(await column(z.number(), ['1,234'], { decimal: 'point' })).toEqual([1234])
    expect(await column(z.number(), ['1,234'], { decimal: 'comma' })).toEqual([1.234])
    expect(await column(z.number(), ['1,234', '2.5'])).toEqual([1234, 2.5])
    const farApart = ['1,234', ...Array(20_000).fill('7'), '2,5']
    expect((await column(z.number(), farApart))[0]).toBe(1.234)
    expect((await column(z.number(), ['1,234', '2,5', '2.5']))[0]).toEqual(refusal(/ambiguous/))
  })

  it('takes a point between commas as the decimal sign', async () => {
    expect(await read({ a: z.number(), b: z.number() }, 'a,b\n1.234,1\n')).toEqual([{ a: 1.234, b: 1 }])
  })

  it('keeps every digit of a bigint, and refuses one that a spreadsheet shortened', async () => {
    expect(await column(z.bigint(), ['12345678901234567890123', '5.0', '5.5', '1.23457E+15'])).toEqual([
      12345678901234567890123n,
      5n,
      refusal(/not a whole number/),
      refusal(/lost digits/),
    ])
  })
})

describe('dates', () => {
  it.each([
    '2026-03-14',
    '2026/3/14',
    '20260314',
    '14.03.2026',
    '14/3/2026',
    '3/14/2026',
    '14-Mar-2026',
    'March 14th, 2026',
    'Sat, 14 Mar 2026',
    '14. März 2026',
    '14 de marzo de 2026',
    '2026年3月14日',
  ])('reads %s as that day', async (cell) => {
    expect(await column(z.date(), [cell])).toEqual([day('2026-03-14')])
    expect(await column(z.iso.date(), [cell])).toEqual(['2026-03-14'])
  })

  it.each([
    ['2026-03-14T20:30:00Z', {}],
    ['2026-03-14 21:30:00+01', {}],
    ['2026-03-14 20:30:00 UTC', {}],
    ['Sat Mar 14 2026 15:30:00 GMT-0500 (Central Daylight Time)', {}],
    ['3/14/2026 8:30 PM', { timezone: 'UTC' }],
    ['14.03.2026 21:30', { timezone: 'Europe/Paris' }],
    ['46095,8541666667', { dateNumbers: 'excel', timezone: 'UTC' }],
    ['44633.8541666667', { dateNumbers: 'excel1904', timezone: 'UTC' }],
    ['1773520200', { dateNumbers: 'seconds' }],
    ['1773520200000', { dateNumbers: 'milliseconds' }],
  ])('reads %s as that instant, with %j', async (cell, options) => {
    expect(await column(z.date(), [cell], options)).toEqual([day('2026-03-14T20:30:00Z')])
    expect(await column(z.iso.datetime(), [cell], options)).toEqual(['2026-03-14T20:30:00Z'])
  })

  it.each([
    ['03/04/2026', {}, /--date-order dmy for 2026-04-03 or --date-order mdy for 2026-03-04/],
    ['14/03/26', {}, /--years-from/],
    ['2026-03-14 09:30', {}, /--timezone/],
    ['2026-03-14 09:30 CST', {}, /"CST", which is no fixed offset/],
    ['2026-03-29 02:30', { timezone: 'Europe/Paris' }, /never came/],
    ['2026-10-25 02:30', { timezone: 'Europe/Paris' }, /came twice/],
    ['46095', {}, /--date-numbers/],
    ['2026-02-30', {}, /not a day of the calendar/],
    ['2026-02-30T00:00:00Z', {}, /not a day of the calendar/],
    ['14/03/2026', { dateOrder: 'mdy' }, /under --date-order mdy/],
    ['2026-03-14T25:00:00Z', {}, /no clock shows/],
    ['March 2026', {}, /not a date/],
  ])('refuses %s with %j', async (cell, options, message) => {
    expect(await column(z.date(), [cell], options)).toEqual([refusal(message)])
  })

  it('settles 03/04/2026 by a flag, or by any other cell of its column', async () => {
    const first = async (cells, options = {}) => (await column(z.iso.date(), cells, options))[0]
    expect(await first(['03/04/2026'], { dateOrder: 'dmy' })).toBe('2026-04-03')
    expect(await first(['03/04/2026', '04/13/2026'])).toBe('2026-03-04')
    expect(await first(['03/04/2026', '04/13/2026', '13/04/2026'])).toEqual(refusal(/ambiguous/))
    expect(await first(['04/04/2026'])).toBe('2026-04-04')
    expect(await first(['03/04/55'], { dateOrder: 'dmy', yearsFrom: '1950' })).toBe('1955-04-03')
  })

  it('gives an ISO field the form that it asks for, and drops nothing', async () => {
    const cell = ['2026-03-14 21:30:00.5+01:00']
    expect(await column(z.iso.datetime({ offset: true }), cell)).toEqual(['2026-03-14T21:30:00.5+01:00'])
    expect(await column(z.iso.datetime({ precision: 3 }), cell)).toEqual(['2026-03-14T20:30:00.500Z'])
    expect(await column(z.iso.datetime({ precision: 0 }), cell)).toEqual([refusal(/more precise/)])
    expect(await column(z.iso.date(), cell)).toEqual([refusal(/has a time of day/)])
    expect(await column(z.iso.time(), ['9:30:15 pm'])).toEqual(['21:30:15'])
  })
})

describe('text', () => {
  it('stays as it is, whatever it looks like', async () => {
    const cells = ['007', '1,5', 'TRUE', '03/04/2026', ' padded ', 'null', "'t Hooft", '[1]', '+47 555']
    expect(await column(z.string(), cells)).toEqual(cells)
  })

  it('is refused where a spreadsheet or another export may have changed it', async () => {
    const optional = z.string().optional()
    expect(await column(optional, ['4.91234E+12', 'NULL', "'=1+1"])).toEqual([
      refusal(/--keep-exponents/),
      refusal(/--null NULL or --text verbatim/),
      refusal(/--text marked/),
    ])
    expect(await column(optional, ['4.91234E+12'], { keepExponents: true })).toEqual(['4.91234E+12'])
    expect(await column(optional, ['NULL', "'=1"], { text: 'verbatim' })).toEqual(['NULL', "'=1"])
    expect(await column(optional, ["'=1"], { text: 'marked' })).toEqual(['=1'])
  })
})

it('reads booleans and the values of an enum in any case', async () => {
  expect(await column(z.boolean(), ['TRUE', 'Yes', '1', 'f', 'NO', '0', 'maybe'])).toEqual([
    ...[true, true, true, false, false, false],
    refusal(/not a boolean/),
  ])
  expect(await column(z.enum(['on_hold', 'a', 'A']), ['On hold', ' a', 'A'])).toEqual(['on_hold', 'a', 'A'])
})

describe('a list in one cell', () => {
  it.each(['["a b","c"]', 'a b; c', 'a b|c', 'a b, c', 'a b\nc', "['a b', 'c']", '{"a b",c}'])(
    'is read from %j',
    async (cell) => expect(await column(z.array(z.string()), [cell])).toEqual([['a b', 'c']]),
  )

  it('is refused if it can be parted in two ways, until a flag says which', async () => {
    expect(await column(z.array(z.string()), ['a,b;c|d'])).toEqual([refusal(/--list-separator/)])
    expect(await column(z.array(z.number()), ['1,5'])).toEqual([refusal(/--list-separator/)])
    expect(await column(z.array(z.number()), ['1,5'], { listSeparator: ',' })).toEqual([[1, 5]])
    expect(await column(z.array(z.number()), ['1,5'], { listSeparator: ';' })).toEqual([[1.5]])
  })
})
