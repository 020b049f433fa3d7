/** Finds where a partition's export goes on, and whether the source still agrees with that. */
import type { Finding } from '@topickeep/contracts';
import type { KafkaRecord } from '@topickeep/kafka';
import { noPositions } from '../positions/in-file.ts';
import { markOf, startOf } from '../positions/position.ts';
import type { FoundPosition, PositionKeeper, Range } from '../positions/position.ts';
import type { BatchKeeper, Destination } from '../sinks/sink.ts';
import type { SourcePartition } from '../source/source.ts';
import type { Pipeline } from './context.ts';
import { afterRestore, beginsLate, diverged, leftOut } from './findings.ts';
import { lostEarlier, mayBeNewer, startsOver } from './findings.ts';
import { holdsRecordsBefore } from './held-records.ts';

/** What is known of a partition's destination, from when its position is read to any failure. */
export interface Link {
  destination: Destination;
  keeper: PositionKeeper;
  /** The same keeper, if the sink keeps its own positions. */
  own: BatchKeeper | undefined;
  position: FoundPosition;
  savedAt: number;
}

export async function openLink(
  pipeline: Pipeline,
  where: SourcePartition,
  destination: Destination,
  signal: AbortSignal,
): Promise<Link> {
  const own = destination.keep?.(where);
  const keeper = own ?? (pipeline.positions ?? noPositions).keep(where, destination.id);
  let found = await keeper.read(signal);
  const holds = (next: number): Promise<boolean | undefined> =>
    holdsRecordsBefore(pipeline, where, destination, next, signal);
  if (!found && pipeline.source.isArchive && (await holds(where.end)))
    pipeline.onFinding(mayBeNewer(where, destination.name));
  if (typeof found === 'object' && (await holds(found.next)) === false) {
    // The old position would pass that test again as soon as the first rows are back.
    await keeper.save(startOf(where), signal);
    found = 'void';
  }
  if (found === 'void') pipeline.onFinding(startsOver(where, destination.name));
  const position: FoundPosition = found === 'void' || !found ? startOf(where) : found;
  if (!found && where.start > 0 && !pipeline.source.isArchive)
    pipeline.onFinding(beginsLate(where));
  if (position.isRestored) pipeline.onFinding(afterRestore(where, destination.name));
  if (position === found) await compare(pipeline, where, position, keeper, signal);
  return { destination, keeper, own, position, savedAt: Date.now() };
}

export async function savePosition(link: Link, signal: AbortSignal): Promise<void> {
  await link.keeper.save(link.position, signal);
  link.savedAt = Date.now();
}

async function compare(
  { source, onFinding }: Pipeline,
  where: SourcePartition,
  { last, skipped }: FoundPosition,
  keeper: PositionKeeper,
  signal: AbortSignal,
): Promise<void> {
  async function firstIn(
    range: Range,
    report: (found: Finding) => void,
  ): Promise<KafkaRecord | undefined> {
    const [start, end] = [Math.max(range.start, where.start), Math.min(range.end, where.end)];
    if (start >= end) return undefined;
    for await (const [record] of source.read(where, { start, end }, report, signal))
      if (record) return record;
  }

  // Retention or compaction may have removed the last record, and then nothing can be told.
  const there = last && (await firstIn({ start: last.offset, end: last.offset + 1 }, () => {}));
  if (there && markOf(there).digest !== last.digest) throw diverged(where, last.offset, keeper);
  for (const range of skipped) {
    if (!source.isArchive && range.start > 0) onFinding(lostEarlier(where, range));
    // Reading the range also reports again any damage that is still in it.
    if (source.isArchive && (await firstIn(range, onFinding)))
      onFinding(leftOut(where, range, keeper));
  }
}
