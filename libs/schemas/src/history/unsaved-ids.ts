/** Finds records whose schema was registered after the last backup that saw the registry. */
import type { ArchiveReader } from '@topickeep/layout';
import pLimit from 'p-limit';
import { schemaIdOf, type RecordPart } from '../decode/value-decoder.ts';
import { PARALLEL } from '../registry/read-registry.ts';
import type { Choice } from './choose-lives.ts';
import { isShared, ownVersions } from './ownership.ts';
import { samplePartition } from './sample.ts';
import type { Selected, Used } from './used-ids.ts';

/** A registry counts its ids up, so a number that is much further ahead is stray bytes. */
const MOST_NEW_IDS = 10_000;
const PARTS: RecordPart[] = ['key', 'value'];

/** Gives the ids at the ends of a topic's partitions that are newer than every archived one. */
export async function findUnsavedIds(
  reader: ArchiveReader,
  topic: Selected & Choice,
): Promise<number[]> {
  const { lives, contents } = topic;
  const entries = lives.flatMap(({ versions }) => versions.map(({ entry }) => entry));
  const shared = entries.filter(({ subject }) => isShared(subject));
  const hasSubject = (part: RecordPart): boolean =>
    lives.some((life) => ownVersions(life, [`${contents.topic}-${part}`]).length > 0);
  if (shared.length === 0 && !PARTS.some(hasSubject)) return [];

  const used = await sampleIds(reader, topic);
  // Keys are often plain numbers, which look like ids, so only a subject of their own vouches for them.
  const usesRegistry = (part: RecordPart): boolean =>
    hasSubject(part) || (part === 'value' && shared.some(({ id }) => used.value.has(id)));
  const newest = entries.reduce((most, { id }) => Math.max(most, id), 0);
  const ids = new Set(PARTS.filter(usesRegistry).flatMap((part) => [...used[part]]));
  return [...ids].filter((id) => id > newest && id <= newest + MOST_NEW_IDS).sort((a, b) => a - b);
}

async function sampleIds(reader: ArchiveReader, selected: Selected): Promise<Used> {
  const used: Used = { key: new Set(), value: new Set() };
  await pLimit(PARALLEL).map(selected.partitions, (partition) =>
    samplePartition(reader, selected, partition, {
      whole: false,
      async visit(record) {
        for (const part of PARTS) {
          const id = record[part] && schemaIdOf(record[part]);
          if (typeof id === 'number') used[part].add(id);
        }
      },
    }),
  );
  return used;
}
