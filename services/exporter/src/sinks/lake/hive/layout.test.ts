import { expect, test } from 'vitest';
import { hiveFormat } from './columns/formats.ts';
import { isSameLocation, Layout, tableNameOf } from './layout.ts';

test("a table's name is valid in Hive, and long topics keep theirs apart", () => {
  expect(tableNameOf('Shop.orders-EU')).toBe('shop_orders_eu');
  const [a, b] = ['a', 'b'].map((end) => tableNameOf('x'.repeat(200) + end));
  expect(a).toMatch(/^\w{128}$/);
  expect(a).not.toBe(b);
});

test('the folders that vary are the partitions', () => {
  const layout = new Layout('/env=prod/{topic}/Dt={YYYY}-{MM}/data/a-b={field:a/b}/');
  expect(layout.folderOf('t')).toBe('env=prod/t');
  expect(layout.keys.map(({ name }) => name)).toEqual(['dt', 'a_b']);
  expect(layout.valuesOf('t', 'Dt=2026-03/data/a-b=x%2Fy%3D%2541é')).toEqual([
    '2026-03',
    'x/y=%41é',
  ]);
  for (const other of ['Dt=2026-03', 'Dt=2026-03/other/a-b=x', 'year=2026/data/a-b=x'])
    expect(layout.valuesOf('t', other)).toBeUndefined();
});

test.each([
  ['{topic}/{YYYY}/{MM}', /\{YYYY\} is not name=value/],
  ['year={YYYY}/{topic}', /\{topic\} before/],
  ['all/year={YYYY}', /\{topic\} before/],
  ['{topic}/d={MM}/D={DD}', /same name/],
])('%s is refused', (format, message) => {
  expect(() => new Layout(format)).toThrow(message);
});

test.each(['csv', 'tsv', 'raw'])('--format %s is refused', (format) => {
  expect(() => hiveFormat(format)).toThrow(`Hive cannot read --format ${format}`);
});

test('locations are compared as the metastore rewrites them', () => {
  expect(isSameLocation('file:/a/b', 'file:///a/b/')).toBe(true);
  expect(isSameLocation('hdfs://NN:8020/a', 'hdfs://nn/a')).toBe(true);
  expect(isSameLocation('hdfs://nn/a', 'hdfs://other/a')).toBe(false);
  expect(isSameLocation('hdfs://nn/a', 'hdfs://nn/A')).toBe(false);
});

test("a message shows no folder that is named after a field's value", () => {
  expect(new Layout('{topic}/ssn={field:ssn}').shown('t/ssn=private/a.avro')).toBe(
    't/ssn=…/a.avro',
  );
  expect(new Layout('{topic}/year={YYYY}').shown('t/year=2026')).toBe('t/year=2026');
});
