import { expect, test } from 'vitest';
import { Progress } from './progress.ts';

test('offsets that another exporter has passed are stale, and not holes', () => {
  const told = [];
  const where = { topic: 'orders', partition: 0, start: 0, end: 120 };
  const progress = new Progress({ onDelivered: (_, { stale }) => told.push(stale) }, () => where);
  progress.resumeAt(20);
  progress.resumeAt(113);
  expect(progress.account).toMatchObject({ startOffset: 20, stale: 93, holes: 0, left: 7 });
  expect(told).toEqual([93]);
});
