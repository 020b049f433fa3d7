import type { Finding } from '@topickeep/contracts';
import { errorFinding } from '@topickeep/layout';
import type { Slot } from './assignment.ts';
import type { Parts } from './parts.ts';

/** Trouble that lasts this long is no mere change of leader. */
export const OUTAGE_MS = 10_000;

export interface TopicStatus {
  topic: string;
  /** Offsets that Kafka has and the store does not, in this archiver's partitions. */
  lag: number;
  /** The time of the oldest record that is not yet in the store. */
  unsavedSince: number | undefined;
  failedPartitions: number;
}

export interface ArchiverStatus {
  paused: boolean;
  topics: TopicStatus[];
  spoolBytes: number;
  /** What is stopping some of the work now. */
  failures: Finding[];
  /** The latest losses and warnings. */
  findings: Finding[];
}

/** In offsets, of a one-shot run. */
export interface BackupProgress {
  done: number;
  total: number;
}

export function readStatus({ run, assignment, archives }: Parts, paused: boolean): ArchiverStatus {
  const slots = assignment.all();
  const topics = [...Map.groupBy(slots, ({ topic }) => topic)].map(([topic, own]) => {
    const oldest = own.reduce((time, slot) => Math.min(time, unsavedSince(slot)), Infinity);
    return {
      topic,
      lag: own.reduce((sum, slot) => sum + lagOf(slot), 0),
      unsavedSince: oldest === Infinity ? undefined : oldest,
      failedPartitions: own.filter((slot) => slot.failure).length,
    };
  });
  const stalled = slots.flatMap(({ topic, trouble }) =>
    trouble && Date.now() - trouble.since > OUTAGE_MS
      ? errorFinding('warning', 'retrying', trouble.error, { topic })
      : [],
  );
  const failures = [...failuresOf(slots), ...stalled, ...run.problems.values()];
  return {
    paused,
    topics,
    spoolBytes: archives.spool.bytes,
    failures: [...new Map(failures.map((each) => [each.message, each])).values()],
    findings: [...run.findings],
  };
}

export function failuresOf(slots: Slot[]): Finding[] {
  return slots.flatMap(({ failure }) => failure ?? []);
}

export function progressOf(slots: Slot[]): BackupProgress {
  const progress = { done: 0, total: 0 };
  for (const { goal, reading } of slots) {
    if (!goal || goal.end <= goal.start) continue;
    progress.total += goal.end - goal.start;
    progress.done += Math.min(reading?.writer.offset ?? goal.start, goal.end) - goal.start;
  }
  return progress;
}

export function storedEndOf({ archive, partition }: Slot): number {
  return archive?.chains.get(partition)?.storedEnd ?? 0;
}

function lagOf(slot: Slot): number {
  const recorded = slot.reading ? 0 : (slot.archive?.record?.partitions[slot.partition]?.end ?? 0);
  return Math.max(slot.logEnd - Math.max(storedEndOf(slot), recorded), 0);
}

function unsavedSince(slot: Slot): number {
  const files = slot.archive?.chains.get(slot.partition)?.files ?? [];
  return files.reduce(
    (time, { header }) => Math.min(time, header.arrivedAt),
    slot.reading?.writer.pending?.arrivedAt ?? (lagOf(slot) > 0 ? slot.unreadSince : Infinity),
  );
}
