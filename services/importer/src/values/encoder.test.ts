import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createEncoder } from './encoder.ts';
import { jsonEncoder } from './json.ts';
import { TextWriter } from './text-writer.ts';
import { epochMicros } from './times.ts';

const session = { signal: new AbortController().signal };
const columns = Object.entries({
  id: 'long',
  Name: 'text',
  raw: 'binary',
  at: 'timestamp',
  'a,b': 'text',
}).map(([name, type]) => ({ name, kind: { type }, isNullable: true }));
const row = ['9007199254740993', 'Zoë "Z"', '\\x6869', '2026-01-01 00:00:00.5+00', null];

test.each([
  [undefined, null],
  ['id', '9007199254740993'],
  ['name', 'Zoë "Z"'],
  ['raw', 'hi'],
  ['at', '2026-01-01T00:00:00.500000Z'],
  ['a,b', null],
  ['id, raw', '{"id":9007199254740993,"raw":"aGk="}'],
])('--key-column %s gives the key %s', async (keyColumn, expected) => {
  const encoder = await createEncoder({ format: 'json', keyColumn }, session);
  const { key } = (await encoder.forPage('t', { columns, rows: [row] }))(row);
  expect(key && String(key)).toBe(expected);
});

test('a missing key column or registry is named before any row is read', async () => {
  const encoder = await createEncoder({ format: 'json', keyColumn: 'nr' }, session);
  expect(() => encoder.check('orders', columns)).toThrow(/orders have no column "nr"/);
  await expect(createEncoder({ format: 'avro' }, session)).rejects.toThrow(/schema registry/);
});

test('a timestamp of any era keeps its microsecond', () => {
  const encode = jsonEncoder([columns[3]], new TextWriter());
  const dates = fc.date({
    min: new Date('-004000-01-01'),
    max: new Date('+012000-01-01'),
    noInvalidDate: true,
  });
  const isExact = (date, micros) => {
    const [iso, year] = [
      date.toISOString().replace('Z', String(micros).padStart(3, '0')),
      date.getUTCFullYear(),
    ];
    const rest = iso
      .slice(-22)
      .replace('T', ' ')
      .replace(/\.?0+$/, '');
    const cell = `${String(year > 0 ? year : 1 - year).padStart(4, '0')}${rest}+00${year > 0 ? '' : ' BC'}`;
    expect(JSON.parse(encode([cell]))).toEqual({ at: `${iso}Z` });
    expect(epochMicros(cell)).toBe(BigInt(date.getTime()) * 1000n + BigInt(micros));
  };
  fc.assert(fc.property(dates, fc.nat(999), isExact), { seed: 1, numRuns: 500 });
});

test('any text arrives whole, and stays so while later rows are written', () => {
  const repeated = fc
    .tuple(fc.string({ unit: 'binary' }), fc.nat(9000))
    .map(([text, n]) => text.repeat(n));
  const texts = fc.array(fc.oneof(fc.string(), fc.string({ unit: 'binary-ascii' }), repeated));
  const encode = jsonEncoder([columns[1]], new TextWriter());
  const isExact = (all) => {
    const values = all.map((text) => encode([text]));
    expect(values.map(String)).toEqual(all.map((Name) => JSON.stringify({ Name })));
  };
  fc.assert(fc.property(texts, isExact), { seed: 1 });
});
