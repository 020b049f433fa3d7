import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

export const ROOT = join(import.meta.dirname, '../../..');
export const RELEASED = join(ROOT, 'e2e/released');

/** No line of the stored list may be missing from `current`. ADD_TO_RELEASED=1 stores new ones. */
export function expectKept(list, current) {
  const file = join(RELEASED, `${list}.txt`);
  const read = () => readFileSync(file, 'utf8').trimEnd().split('\n');
  if (process.env.ADD_TO_RELEASED) {
    const lines = new Set([...(existsSync(file) ? read() : []), ...current]);
    writeFileSync(file, `${[...lines].sort().join('\n')}\n`);
  }
  expect(read().filter((line) => !current.includes(line))).toEqual([]);
}

/** Each leaf of a JSON value as its path and type, such as `topics[].records number`. */
export function fieldsOf(value, path = '') {
  if (Array.isArray(value))
    return [`${path}[]`, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (value === null || typeof value !== 'object') return [`${path} ${typeof value}`];
  return Object.entries(value).flatMap(([name, item]) =>
    fieldsOf(item, path ? `${path}.${name}` : name),
  );
}
