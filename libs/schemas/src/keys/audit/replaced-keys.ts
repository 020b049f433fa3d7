/** Finds signs that a key version has stood for two keys, which only the KMS could tell apart. */
import type { Finding } from '@topickeep/contracts';
import { finding, sampleNames, topicFolder, type ArchiveReader } from '@topickeep/layout';
import pLimit from 'p-limit';
import { PARALLEL } from '../../registry/read-registry.ts';
import { madeAt, storedBy, type HeldKey } from '../cluster-keys.ts';
import { describeKey, seriesOf, type KeyId } from '../key-id.ts';
import { findNeeds, type Audited } from './key-needs.ts';
import { possibleKeys } from './slot-keys.ts';

/** A key version that records need, and the archived keys that have had it. */
interface Slot {
  id: KeyId;
  /** The slot's name among a topic's needs. */
  name: string;
  held: HeldKey[];
}

/** Says when a key replaced another, for a finding. */
export function describeChange(key: KeyId, [, ...later]: HeldKey[]): string {
  const times = later.map(({ heldFrom }) => new Date(heldFrom).toISOString());
  return `${describeKey(key)} was replaced at ${sampleNames(times, 3)}`;
}

/** The archive has both keys, so nothing is lost, but one restore cannot bring back both. */
export function replacedKeys(topic: Audited): Finding[] {
  const changes = slotsOf(topic)
    .flatMap(({ held }) => [...Map.groupBy(held, ({ key }) => key.subject).values()])
    .map((held) => possibleKeys(topic, held))
    .flatMap((all) => (all[1] ? [describeChange(all[1].key, all)] : []));
  if (changes.length === 0) return [];
  return [
    finding('warning', 'keys-replaced', {
      topic: topic.contents.topic,
      message: `The key ${sampleNames([...new Set(changes)], 3)}, and records of ${topicFolder(topic.contents)} may need either. The archive has both, but a registry holds only one`,
      nextStep:
        'Restart the producers that ran before the change, as they keep the old key. See "Replaced keys" in docs/field-encryption.md.',
    }),
  ];
}

/** Names the keys that the registry made after records which need their version were archived. */
export async function lateKeys(
  reader: ArchiveReader,
  topics: Audited[],
  severity: 'warning' | 'damage',
): Promise<Finding[]> {
  return (await pLimit(PARALLEL).map(topics, (one) => lateKeysOf(reader, one, severity))).flat();
}

async function lateKeysOf(
  reader: ArchiveReader,
  topic: Audited,
  severity: 'warning' | 'damage',
): Promise<Finding[]> {
  const late = new Set<string>();
  for (const slot of outermost(slotsOf(topic)))
    if (await isNeededBefore(reader, topic, slot)) late.add(describeKey(slot.id));
  if (late.size === 0) return [];
  return [
    finding(severity, 'keys-missing', {
      topic: topic.contents.topic,
      message: `The key ${sampleNames([...late], 3)} is newer than records of ${topicFolder(topic.contents)} that need it, so the archive probably lacks the key that they were written with`,
      nextStep:
        'A key that was rewrapped or moved to another registry before its first backup looks the same. If `cat --decrypt-fields` reads the records, accept the restore by running it again with --no-field-keys.',
    }),
  ];
}

function slotsOf({ needs, keys }: Audited): Slot[] {
  return [...needs.keys].flatMap(([name, { part, version, ...series }]) => {
    if (version === undefined) return [];
    const id = { ...series, version };
    const held = keys.find(id, part);
    return held.length > 0 ? [{ id, name, held }] : [];
  });
}

/** A producer makes only a first version or the next one, and each look at a slot reads records. */
function outermost(slots: Slot[]): Slot[] {
  return [...Map.groupBy(slots, ({ id }) => seriesOf(id)).values()].flatMap((same) =>
    same
      .toSorted((a, b) => a.id.version - b.id.version)
      .filter((_, index) => index === 0 || index === same.length - 1),
  );
}

async function isNeededBefore(reader: ArchiveReader, topic: Audited, slot: Slot): Promise<boolean> {
  const { contents, partitions, filter, keys } = topic;
  // A restore stamps a key anew, so the oldest copy counts. A soft deletion hides the first stamp.
  const copies = slot.held.flatMap(({ key }) => keys.clusters.flatMap((c) => c.copyOf(key) ?? []));
  const made = Math.min(...copies.map((one) => (one.key.deleted ? 0 : madeAt(one))));
  const needed = await pLimit(PARALLEL).map(partitions, async (partition) => {
    const segments = contents.segments.get(partition) ?? [];
    const count = segments.findLastIndex((segment) => storedBy(segment) < made) + 1;
    if (count === 0) return false;
    const endOffset = Math.min(segments[count]?.start ?? Infinity, filter.endOffset ?? Infinity);
    const earlier = { contents, partitions: [partition], filter: { ...filter, endOffset } };
    // A schema id may stand for several subjects, and an older key of another may serve instead.
    return (await findNeeds(reader, earlier, keys.before(made), false)).keys.has(slot.name);
  });
  return needed.includes(true);
}
