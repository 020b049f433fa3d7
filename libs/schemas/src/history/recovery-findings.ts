/** What a restore says about the schemas that it has, and has not, taken from a registry's past. */
import type { Finding } from '@topickeep/contracts';
import { errorFinding, finding, sampleNames } from '@topickeep/layout';
import { placeOf } from '../registry/subject-names.ts';
import { describeChanges } from './choose-lives.ts';
import type { Unread } from './history-reader.ts';
import type { Held, Life } from './life.ts';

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

export function unsaved(topic: string, ids: number[]): Finding[] {
  if (ids.length === 0) return [];
  return [
    finding('damage', 'schemas-unknown', {
      topic,
      message: `Records of ${topic} have the schema id ${sampleNames(ids.map(String))}, which is newer than every archived schema. Consumers cannot decode or decrypt them`,
      nextStep:
        'Run a backup with --schema-registry while the old registry has the schema, and restore again.',
    }),
  ];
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
