/** What a restore says about the schemas that it has, and has not, taken from a registry's past. */
import type { Finding } from '@topickeep/contracts';
import {
  errorFinding,
  finding,
  sampleNames,
  topicFolder,
  type TopicContents,
} from '@topickeep/layout';
import type { RecordPart } from '../decode/value-decoder.ts';
import { placeOf } from '../registry/subject-names.ts';
import { describeChanges } from './choose-lives.ts';
import type { Unread } from './history-reader.ts';
import type { Held, Life } from './life.ts';

const SAVE_THEM =
  'Run a backup of its cluster with --schema-registry while the registry has the schemas.';

export function recovered(versions: Held[]): Finding[] {
  if (versions.length === 0) return [];
  const message = `The registry no longer had ${namesOf(versions)}. They come back from older backups, since records may use their ids`;
  return [finding('warning', 'schemas-recovered', { message })];
}

export function leftOut(versions: Held[]): Finding[] {
  if (versions.length === 0) return [];
  const message = `${namesOf(versions)} cannot come back, as their ids have also meant other schemas. No restored record was found to need them`;
  return [finding('warning', 'schemas-left-out', { message })];
}

export function chosenByTime(topics: string[], lives: Life[]): Finding[] {
  if (topics.length === 0) return [];
  return [
    finding('warning', 'schemas-by-time', {
      message: `Schema ids had changed their meanings by ${describeChanges(lives)}. For ${sampleNames(topics)}, the schemas are those of the time at which the records were archived`,
      nextStep: 'Check some records that were written around then.',
    }),
  ];
}

export function withoutRegistry(topics: string[]): Finding[] {
  if (topics.length === 0) return [];
  return [
    finding('damage', 'schemas-unknown', {
      message: `The archive has no schemas of the cluster from which it has ${sampleNames(topics)}`,
      nextStep: 'If those topics use no schemas, restore them apart, without --schema-registry.',
    }),
  ];
}

/** The bytes of the `possible` ids may be no ids at all, so those alone give only a warning. */
export function unarchivedIds(
  contents: TopicContents,
  part: RecordPart,
  sure: number[],
  possible: number[],
): Finding[] {
  const isSure = sure.length > 0;
  const ids = (isSure ? sure : possible).map(String);
  if (ids.length === 0) return [];
  return [
    finding(isSure ? 'damage' : 'warning', 'schemas-unknown', {
      topic: contents.topic,
      message: `Some ${part}s of ${topicFolder(contents)} ${isSure ? 'carry' : 'seem to carry'} the schema id ${sampleNames(ids)}, which the archive lacks`,
      nextStep: `${SAVE_THEM} A running backup saves them at each --snapshot-interval.`,
    }),
  ];
}

export function unarchivedSubject(
  severity: 'damage' | 'warning',
  contents: TopicContents,
  part: RecordPart,
  borrowed: Held[],
): Finding {
  const { topic } = contents;
  return finding(severity, 'schemas-unknown', {
    topic,
    message: `${topicFolder(contents)} is a restored copy whose ${part}s use ${namesOf(borrowed)}. The archive has neither that schema nor any encryption key of it under ${topic}-${part}`,
    nextStep: `${SAVE_THEM} Otherwise restore the original, or read the copy with \`cat\`.`,
  });
}

export function unreadable({ key, error }: Unread): Finding {
  const found = errorFinding('damage', 'schemas-unknown', error, { object: key });
  return { ...found, message: `Schemas that only one record had may be missing: ${found.message}` };
}

function namesOf(versions: Held[]): string {
  return sampleNames([
    ...new Set(versions.map(({ entry }) => `${placeOf(entry)} (id ${entry.id})`)),
  ]);
}
