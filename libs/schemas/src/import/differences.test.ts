import { expect, test } from 'vitest';
import { versionDifferences } from './differences.ts';

const params = { 'encrypt.kek.name': 'k' };
const RULE = { name: 'e', type: 'ENCRYPT', mode: 'WRITEREAD', tags: ['A', 'B'], params };
const version = (rules, metadata?) => ({
  ...{ subject: 'orders-value', version: 1, id: 1, metadata },
  ruleSet: rules && { domainRules: rules },
});
const EXPIRY = { 'encrypt.dek.expiry.days': '1' };

test.each([
  ['is disabled', version([RULE]), version([{ ...RULE, disabled: true }])],
  [
    'has one more parameter',
    version([RULE]),
    version([{ ...RULE, params: { ...params, ...EXPIRY } }]),
  ],
  ['has one more tag', version([RULE]), version([{ ...RULE, tags: ['A', 'B', 'C'] }])],
  ['has other tags', version([RULE]), version([{ ...RULE, tags: ['C'] }])],
  ['is followed by another', version([RULE]), version([RULE, { ...RULE, name: 'f' }])],
  ['is not in the archive', version(undefined), version([RULE])],
  ['gets a parameter from metadata', version([RULE]), version([RULE], { properties: EXPIRY })],
  ['gets a field from metadata', version([RULE]), version([RULE], { tags: { '**.id': ['A'] } })],
])("a target's rule that %s is damage, and no licence is blamed", (_, ours, theirs) => {
  expect(versionDifferences([ours], [theirs])).toMatchObject([
    {
      ...{ severity: 'damage', kind: 'schemas-differ' },
      message: expect.stringContaining('orders-value version 1 with other rules'),
      nextStep: expect.not.stringContaining('licence'),
    },
  ]);
});

test('a rule set that is only spelt in another way is the same', () => {
  const spelt = {
    ...RULE,
    kind: 'TRANSFORM',
    tags: ['B', 'A'],
    disabled: false,
    doc: 'x',
    expr: null,
  };
  const theirs = version([spelt], { properties: { owner: 'me' } });
  theirs.ruleSet.migrationRules = [];
  expect(versionDifferences([version([RULE])], [theirs])).toEqual([]);
  expect(versionDifferences([version(undefined)], [version([])])).toEqual([]);
});
