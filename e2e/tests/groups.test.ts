import { expect, test } from 'vitest';
import { source, target, unique } from '../src/shared.ts';
import { Archive, exactly, expectExit } from './support/archive.ts';
import {
  findingsOf,
  newTopic,
  numbered,
  offsetsOfGroup,
  range,
  topicWithHole,
} from './support/topics.ts';

async function groupAt(topic, offset, metadata = '') {
  const group = unique('group');
  await source.commitOffsets(group, [{ topic, partition: 0, offset, metadata }]);
  return group;
}

test('a group in a hole goes to the next record, and one past the end to the end', async () => {
  const topic = await topicWithHole();
  const groups = [
    await groupAt(topic, 5, 'note'),
    await groupAt(topic, 12),
    await groupAt(topic, 50),
  ];
  const archive = await Archive.of(topic);
  await archive.backup();
  const { findings } = await archive.restore();

  expect((await Promise.all(groups.map((group) => offsetsOfGroup(group)))).flat()).toEqual([
    2, 4, 4,
  ]);
  expect((await target.groupOffsets(groups[0]))[0].metadata).toBe('note');
  expect(findings).toMatchObject([
    { severity: 'warning', kind: 'offset-beyond-end', group: groups[2] },
  ]);
  expect(await target.listGroups()).not.toContain(archive.group);
});

test('groups are set when the data is there already, also after applications have written', async () => {
  const topic = await topicWithHole();
  const [behind, caughtUp, unwanted] = [
    await groupAt(topic, 10),
    await groupAt(topic, 12),
    await groupAt(topic, 1),
  ];
  const archive = await Archive.of(topic);
  await archive.backup();
  await archive.restore('--no-groups');
  expect(await offsetsOfGroup(behind)).toEqual([]);

  await target.produce(topic, [
    ...numbered(0, 3),
    { value: 'copy', headers: [['restore.source-offset', '1']] },
  ]);
  expect(await archive.restore('--groups-regex', exactly(behind, caughtUp))).toMatchObject({
    records: 0,
  });
  expect(await offsetsOfGroup(behind)).toEqual([2]);
  expect(await offsetsOfGroup(caughtUp)).toEqual([4]);
  expect(await offsetsOfGroup(unwanted)).toEqual([]);
});

test('an idle group is set and a live one is reported', async () => {
  const topic = await newTopic({ count: 10 });
  const [idle, live] = [await groupAt(topic, 3), await groupAt(topic, 4)];
  const archive = await Archive.of(topic);
  await archive.backup();
  await target.createTopic(topic);
  await using member = await target.joinGroup(live, topic);

  expect(expectExit(await archive.tryRestore(), 3).findings).toMatchObject([
    { kind: 'live-group', group: live },
  ]);
  expect([await offsetsOfGroup(idle), await offsetsOfGroup(live)]).toEqual([[3], []]);
  await member.leave();
  await archive.restore();
  expect(await offsetsOfGroup(live)).toEqual([4]);
});

test('a second restore does not rewind a group that has moved on', async () => {
  const topic = await newTopic({ count: 10 });
  const group = await groupAt(topic, 3);
  const archive = await Archive.of(topic);
  await archive.backup();
  await archive.restore();
  await target.commitOffsets(group, [{ topic, partition: 0, offset: 8 }]);
  expect((await archive.restore()).groups).toMatchObject([{ group, outcome: 'kept' }]);
  expect(await offsetsOfGroup(group)).toEqual([8]);
});

test('the last good snapshot survives a cluster that comes back empty', async () => {
  const topic = await newTopic({ count: 10 });
  const group = await groupAt(topic, 6);
  const archive = await Archive.of(topic);
  await archive.backup();
  archive.from = target.brokers;
  await using backup = await archive.startBackup();
  await backup.untilOutput(/Saved the group offsets.*groups=0/);
  await backup.stop();

  expect((await archive.json('ls')).snapshots).toHaveLength(2);
  await archive.restore();
  expect(await offsetsOfGroup(group)).toEqual([6]);
});

test('offsets show, apply and undo rewind a group on the source and take that back', async () => {
  const topic = await newTopic({ count: 10 });
  const [group, other] = [await groupAt(topic, 2, 'early'), await groupAt(topic, 2)];
  const archive = await Archive.of(topic);
  const offsets = (verb, ...args) =>
    archive.json(
      `offsets ${verb}`,
      '--brokers',
      source.brokers,
      '--groups-regex',
      exactly(group),
      ...args,
    );
  await archive.backup();
  const at = new Date().toISOString();
  for (const one of [group, other])
    await source.commitOffsets(one, [{ topic, partition: 0, offset: 9, metadata: 'late' }]);
  await archive.backup();
  await archive.backup();

  const { snapshots } = expectExit(await offsets('show'), 0);
  expect(snapshots.map(({ groups }) => groups)).toMatchObject([
    [{ offset: 9, previousOffset: 9 }],
    [{ offset: 2, previousOffset: 9 }],
  ]);

  const member = await source.joinGroup(group, topic);
  expect(expectExit(await offsets('apply', '--at', at), 2).error.message).toContain('live members');
  await member.leave();
  expectExit(await offsets('apply', '--at', at), 0);
  expect(await source.groupOffsets(group)).toMatchObject([{ offset: 2, metadata: 'early' }]);
  expect(await offsetsOfGroup(other, source)).toEqual([9]);

  expectExit(await offsets('undo'), 0);
  expect(await source.groupOffsets(group)).toMatchObject([{ offset: 9, metadata: 'late' }]);
  expect(expectExit(await offsets('undo'), 2).error.message).toContain('nothing to undo');
});

test('offsets apply translates for a restored cluster, and undo removes what was not there', async () => {
  const topic = await topicWithHole();
  const group = await groupAt(topic, 11);
  const archive = await Archive.of(topic);
  await archive.backup();
  await archive.restore('--no-groups', '--topic-prefix', 'dr.');
  const args = [
    '--brokers',
    target.brokers,
    '--groups-regex',
    exactly(group),
    '--topic-prefix=dr.',
    '--group-prefix=dr.',
  ];

  expectExit(await archive.json('offsets apply', ...args), 0);
  expect(await target.groupOffsets(`dr.${group}`)).toMatchObject([
    { topic: `dr.${topic}`, offset: 3 },
  ]);
  expectExit(await archive.json('offsets undo', ...args), 0);
  expect(await offsetsOfGroup(`dr.${group}`)).toEqual([]);
});

test('500 groups are saved and restored', async () => {
  const topic = await newTopic({ count: 500 });
  const groups = [];
  for (const offset of range(0, 500)) groups.push(await groupAt(topic, offset));
  const archive = await Archive.of(topic);
  expect(await archive.backup()).toMatchObject({ groups: 500 });
  expect(findingsOf(await archive.restore(), 'group-failed')).toEqual([]);

  for (const [offset, group] of groups.entries()) {
    expect(await offsetsOfGroup(group)).toEqual([offset]);
    // Every other test's snapshot would have to read them.
    await Promise.all([source.deleteGroup(group), target.deleteGroup(group)]);
  }
});
