import { expect, test, vi } from 'vitest';
import { mySqlSyntax } from './mysql/syntax.ts';
import { postgresSyntax } from './postgres/syntax.ts';
import { Statements } from './statements.ts';
import { bareQuery } from './user-query.ts';

const [postgres, mySql] = [postgresSyntax('UTC'), mySqlSyntax('SYSTEM')];

test.each([
  [postgres, `SELECT 'a\\', ';'`],
  [postgres, `SELECT E'a\\';', "b;"`],
  [postgres, `SELECT $$;$$, $a$ $$ -- $a$, b$c$, $ü$;$ü$`],
  [postgres, `SELECT /* a /* ; */ ; */ 1 # 2`],
  [mySql, `SELECT 'a\\';', "b\\";", \`c;\``],
  [mySql, `SELECT # it's; so\n 1--1`],
])('a semicolon within a query does not end it: %$', ({ commentOrQuoted }, query) => {
  expect(bareQuery(`${query} ; /* ' */ ; -- "`, commentOrQuoted)).toBe(query);
});

test.each([
  ['2026-10-24T22:30:00Z', 2],
  ['2026-10-25T00:30:00Z', 1],
  ['2026-10-25T01:30:00Z', 1],
])('at %s, the hour that Berlin has twice waits for its second time', (now, hours) => {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.parse(now));
  const column = { name: 'at', kind: { type: 'local-timestamp' }, isNullable: false };
  const selection = { relation: { query: 'q' }, orderBy: [], olderThan: { column, delayMs: 0 } };
  const { values } = new Statements(postgres, 'Europe/Berlin').rows(selection);
  clock.mockRestore();
  expect(values).toEqual([`${-hours * 3_600_000} milliseconds`, 'UTC']);
});
