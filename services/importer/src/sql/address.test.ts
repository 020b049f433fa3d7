import { expect, test, vi } from 'vitest';
import { addressOf } from './open-database.ts';

const parse = (from, values = {}) => addressOf({ from, fromTimeout: 1000, ...values });

test.each([
  ['postgres://ann:s%40cret@db/shop', 'postgres://ann@db:5432/shop', 's@cret'],
  ['POSTGRESQL://ann:s@cr%t@[::1]:6432/my%20shop', 'postgresql://ann@[::1]:6432/my shop', 's@cr%t'],
  ['jdbc:mysql://db/shop?user=ann&password=a+b=@c', 'mysql://ann@db:3306/shop', 'a+b=@c'],
  ['teradata://ann:secret@db?LOGMECH=LDAP', 'teradata://ann@db:1025/', 'secret'],
])('%s is shown without its password', (url, shown, password) => {
  expect(parse(url)).toMatchObject({ shown, password });
});

test.each([
  'postgres://ann:12/hunter2@db/shop',
  'postgres://ann:12?hunter2@db/shop',
  'postgres://ann:12?hunter2=x@db/shop',
  'postgres://ann:12#hunter2@db/shop',
  'postgres://ann:hunter2/shop',
  'postgres://db/shop?password=a&hunter2',
  'postgres://db/shop;password=hunter2',
  'postgres://db/shop?sslmode=hunter2',
  'ann:hunter2@db/shop',
  'host=db password=hunter2',
  'oracle://ann:hunter2@db/shop',
])('%s is refused, and not quoted', (url) => {
  const refusal = { kind: 'usage', message: expect.not.stringContaining('hunter2') };
  expect(() => parse(url)).toThrow(expect.objectContaining(refusal));
});

test('an option wins over the URL, and the URL over a variable', () => {
  vi.stubEnv('PGUSER', 'cy').stubEnv('PGSSLMODE', 'require');
  const found = [
    parse('postgres://bo@db/shop?sslmode=disable', { fromUsername: 'al', fromTlsMode: 'prefer' }),
    parse('postgres://bo@db/shop?sslmode=disable'),
    parse('postgres://db/shop'),
    parse('mysql://db/shop'),
  ];
  vi.unstubAllEnvs();
  expect(found.map(({ user, tls }) => [user, tls.mode])).toEqual([
    ['al', 'prefer'],
    ['bo', 'disable'],
    ['cy', 'require'],
    [undefined, 'prefer'],
  ]);
});

test('a misspelt parameter is named', () => {
  expect(() => parse('postgres://db/shop?sslmod=require')).toThrow(/unknown parameter sslmod/);
});
