/** Finds, in the history of snapshots, the offsets that apply to each restored topic. */
import type { GroupSnapshot } from '@topickeep/avro-codec';
import type { Finding } from '@topickeep/contracts';
import { errorFinding, finding, listSnapshots, readSnapshot, sampleNames } from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';

export interface SavedOffset {
  group: string;
  topic: string;
  partition: number;
  offset: number;
  metadata: string | null;
}

export interface WantedTopic {
  topic: string;
  /** Empty if unknown. An offset applies only to the generation that it was committed in. */
  topicId: string;
  /** Snapshots after this time are not looked at. */
  until: number;
}

export interface SavedOffsets {
  offsets: SavedOffset[];
  findings: Finding[];
}

/**
 * Each topic takes the newest snapshot that knew it. So a topic that was deleted, or a cluster that
 * came back empty, still has its offsets; and what a partial snapshot lacks comes from older ones.
 */
export async function findSavedOffsets(
  store: ObjectStore,
  topics: WantedTopic[],
  signal?: AbortSignal,
): Promise<SavedOffsets> {
  const open = new Set(topics);
  const taken = new Map<string, SavedOffset>();
  const findings: Finding[] = [];
  for (const { key, takenAt } of (await listSnapshots(store, signal)).toReversed()) {
    const due = [...open].filter(({ until }) => takenAt <= until);
    if (due.length === 0) continue;
    const snapshot = await readSnapshot(store, key, signal).catch((error: unknown) => {
      if (isErrorKind(error, 'damaged'))
        findings.push(errorFinding('damage', 'damaged-snapshot', error, { object: key }));
      else if (!isErrorKind(error, 'not-found')) throw error;
    });
    if (!snapshot) continue;
    const known = due.filter((wanted) => knows(snapshot, wanted));
    if (known.length === 0) continue;
    for (const saved of offsetsOf(snapshot, known)) {
      const id = `${saved.topic}/${saved.partition}/${saved.group}`;
      if (!taken.has(id)) taken.set(id, saved);
    }
    if (snapshot.missing?.length) findings.push(wasPartial(key));
    else for (const wanted of known) open.delete(wanted);
  }
  if (open.size > 0)
    findings.push(
      noSnapshot(
        [...open],
        findings.some(({ kind }) => kind === 'partial-snapshot'),
      ),
    );
  return { offsets: [...taken.values()], findings };
}

/** The same from one given snapshot, such as kafka-data-keep's single object. */
export function savedOffsetsIn(snapshot: GroupSnapshot, topics: WantedTopic[]): SavedOffsets {
  const unknown = topics.filter((wanted) => !knows(snapshot, wanted));
  const findings = unknown.length > 0 ? [noSnapshot(unknown, false)] : [];
  return {
    offsets: offsetsOf(
      snapshot,
      topics.filter((wanted) => knows(snapshot, wanted)),
    ),
    findings,
  };
}

export function offsetsOf(snapshot: GroupSnapshot, topics?: { topic: string }[]): SavedOffset[] {
  const names = topics && new Set(topics.map(({ topic }) => topic));
  return snapshot.groups.flatMap(({ group, offsets }) =>
    offsets
      .filter(({ topic, offset }) => offset >= 0 && (names?.has(topic) ?? true))
      .map(({ topic, partition, offset, metadata }) => ({
        group,
        topic,
        partition,
        offset,
        metadata,
      })),
  );
}

function knows({ topicIds }: GroupSnapshot, { topic, topicId }: WantedTopic): boolean {
  if (!topicIds) return true; // kafka-data-keep's snapshots go by name alone.
  const id = topicIds.get(topic);
  return id !== undefined && (id === topicId || id === '' || topicId === '');
}

function wasPartial(key: string): Finding {
  return finding('warning', 'partial-snapshot', {
    object: key,
    message: `The group snapshot ${key} is partial, so the groups that it lacks come from earlier ones and may read some records again`,
  });
}

function noSnapshot(topics: WantedTopic[], onlyPartial: boolean): Finding {
  const names = sampleNames(topics.map(({ topic }) => topic));
  if (onlyPartial) {
    return finding('damage', 'no-snapshot', {
      message: `No whole group snapshot covers ${names}, so some of their groups may not be restored`,
      nextStep: 'Check the list of groups before starting consumers.',
    });
  }
  return finding('warning', 'no-snapshot', {
    message: `No group snapshot covers ${names}, so no group offsets are restored there`,
    nextStep: "For kafka-data-keep's snapshot, give its key with --s3-location.",
  });
}
