import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BlockBuilder, mergeStats, NO_RECORDS, packBlock } from '@topickeep/avro-codec';
import { onTestFinished } from 'vitest';
import type { Frame, SpoolHeader } from '../spool/frames.ts';
import { SpoolFile } from '../spool/spool-file.ts';

export const WHERE = { topic: 'orders', generation: 1, partition: 0 };
export const TIMESTAMP = 1_700_000_000_000n;

export async function tempFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'topickeep-archiver-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

export function headerAt(start: number, topicId = 'id-1'): SpoolHeader {
  return { ...WHERE, topicId, start, readAt: 1, arrivedAt: 1 };
}

/** One record for each offset, with no key and the offset's low byte as its value. */
export async function frameOf(start: number, end: number): Promise<Frame> {
  const builder = new BlockBuilder(WHERE.topic, WHERE.partition);
  for (let offset = start; offset < end; offset++) {
    const records = Buffer.from([14, 0, 0, 0, 1, 2, offset & 255, 0]);
    const times = { baseTimestamp: TIMESTAMP, maxTimestamp: TIMESTAMP, logAppendTime: false };
    builder.append({ ...times, baseOffset: offset, count: 1, records }, start);
  }
  const [block] = builder.take();
  if (!block) throw new Error('A frame needs at least one offset');
  const stats = mergeStats(NO_RECORDS, block);
  return { stats, packed: await packBlock(block), end, leaderEpoch: 0 };
}

/** A file with a frame between each pair of neighbouring offsets. */
export async function spoolFileOf(offsets: number[], topicId?: string): Promise<SpoolFile> {
  const [start = 0, ...ends] = offsets;
  const file = new SpoolFile(join(await tempFolder(), 'file'), headerAt(start, topicId));
  for (const end of ends) await file.append(await frameOf(file.end, end));
  return file;
}
