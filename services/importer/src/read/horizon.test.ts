import { expect, test } from 'vitest';
import { Horizon } from './horizon.ts';

const passed = (gate, ids) => ids.filter((id) => gate(id));

test('ids that follow each other pass at once, and the first after a gap waits', () => {
  const gate = (...args) => new Horizon(0).gate(...args);
  expect(passed(gate(true), ['1', '2', '4'])).toEqual(['1', '2']);
  expect(passed(gate(false), ['1'])).toEqual([]);
  expect(passed(gate(true, ['2'], ['7']), ['5', '7', '8', '10'])).toEqual(['5', '7', '8']);
  expect(gate(true, ['999999999999999'])('1000000000000000')).toBe(true);
  const large = gate(true, ['9007199254740992']);
  expect(passed(large, ['9007199254740993', '9007199254740995'])).toEqual(['9007199254740993']);
});
