import { expect, test } from 'vitest';
import { parseProperties } from './properties.ts';

const values = (text) =>
  Object.fromEntries([...parseProperties(text, 'f')].map(([key, { value }]) => [key, value]));

test('separators, comments, continued lines and escapes are as in Java', () => {
  const text = [
    '# a comment \\',
    'a=1',
    '! another',
    ' b : two words ',
    'c 3',
    'd=x \\  ',
    '   #y\\\\',
    'e\\=f=\\u00e9\\n\\:',
    'g',
  ].join('\r\n');
  expect(values(text)).toEqual({
    a: '1',
    b: 'two words',
    c: '3',
    d: 'x #y\\',
    'e=f': 'é\n:',
    g: '',
  });
});

test('what is ambiguous is refused by its line, without quoting it', () => {
  expect(() => values('a=1\n\na=2')).toThrow(
    /^f, line 3: it sets again, to another value, what line 1 has set$/,
  );
  expect(() => values('a=1\np=C:\\users')).toThrow(
    'f, line 2: \\u is not followed by four hex digits',
  );
  expect(values('a=1\na=1')).toEqual({ a: '1' });
});
