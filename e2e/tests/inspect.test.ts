import { expect, test } from 'vitest';
import { source } from '../src/shared.ts';
import { Archive, expectExit } from './support/archive.ts';
import { FOR_EVER, newTopic, numbered } from './support/topics.ts';

const linesOf = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test('ls shows offsets, times and sizes, and cat prints any bytes without loss', async () => {
  const topic = await newTopic({ partitions: 2, configs: FOR_EVER });
  await source.produce(topic, [
    {
      key: null,
      value: 'tëxt',
      timestamp: 1000,
      headers: [
        ['a', null],
        ['a', Buffer.of(0xff)],
      ],
    },
    { key: '', value: Buffer.of(0, 0xc3, 0x28), timestamp: 2000 },
    { partition: 1, key: 'k', value: null, timestamp: 3000 },
  ]);
  const archive = await Archive.of(topic);
  await archive.backup();

  expect((await archive.json('ls')).topics[0].partitions[0]).toMatchObject({
    startOffset: 0,
    endOffset: 2,
    records: 2,
    minTimestamp: 1000,
    maxTimestamp: 2000,
  });
  expect((await archive.text('ls')).stdout).toMatch(
    new RegExp(`${topic} +0 +0-1 +2 +1 .* 1970-01-01T00:00:01Z`),
  );

  expect(linesOf(await archive.text('cat', '--topic', topic))).toEqual([
    {
      topic,
      partition: 0,
      offset: 0,
      timestamp: 1000,
      key: null,
      value: 'tëxt',
      headers: [
        { key: 'a', value: null },
        { key: 'a', value: { base64: '/w==' } },
      ],
    },
    {
      topic,
      partition: 0,
      offset: 1,
      timestamp: 2000,
      key: '',
      value: { base64: 'AMMo' },
      headers: [],
    },
    { topic, partition: 1, offset: 0, timestamp: 3000, key: 'k', value: null, headers: [] },
  ]);
  expect(
    linesOf(await archive.text('cat', '--topic', topic, '--since=1500', '--until=2500')),
  ).toMatchObject([{ timestamp: 2000 }]);
  expect(
    linesOf(await archive.text('cat', '--topic', topic, '--partition=0', '--from-offset=1')),
  ).toMatchObject([{ offset: 1 }]);
  expect(expectExit(await archive.text('cat', '--topic', 'other'), 2).stderr).toContain(
    `It holds: ${topic}`,
  );
});

test('cat --follow prints new segments, and a closed pipe is no error', async () => {
  const topic = await newTopic({ count: 5000 });
  const archive = await Archive.of(topic);
  await archive.backup();
  await using follower = archive.start(
    'cat',
    '--topic',
    topic,
    '--follow',
    '--from-offset=4999',
    '--poll-interval=100ms',
  );
  await source.produce(topic, numbered(0, 1));
  await archive.backup();
  await follower.untilOutput(/"offset":5000/);
  expect(linesOf(expectExit(await follower.stop(), 0)).map(({ offset }) => offset)).toEqual([
    4999, 5000,
  ]);

  await using piped = archive.start('cat', '--topic', topic);
  piped.process.stdout.destroy();
  expect(await piped.exited).toMatchObject({ status: 0, stderr: '' });
});
