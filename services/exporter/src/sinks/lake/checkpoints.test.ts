import { tempStore } from '@topickeep/layout/testing';
import { expect, test } from 'vitest';
import { CheckpointFile } from './checkpoints.ts';

const STORED = `{"version":2,"next":9,"skipped":[{"start":0,"end":2}],"last":{"offset":8,"digest":"d"},
  "decrypted":true,"columns":{"key":{"kind":"string"},"value":{"kind":"json"}},
  "evolution":{"onto":"newest","targets":[{"from":2,"line":2,"name":"User","fullName":"a.User","id":4}]},
  "cut":{"end":12,"settings":"s","files":[{"key":"orders/f.parquet","folder":"orders","first":9,"last":11}]}}`;

test('a checkpoint of version 2 opens whole', async () => {
  const lake = await tempStore();
  await lake.put('_topickeep/parquet/orders/id.0.checkpoint', Buffer.from(STORED));
  const file = new CheckpointFile(lake, 'parquet', {
    topic: 'orders',
    topicId: 'id',
    partition: 0,
  });
  expect(await file.read()).toEqual(JSON.parse(STORED));
});
