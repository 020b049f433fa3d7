/** With --no-field-keys, nothing puts a renamed topic's keys under its new subjects. */
import type { Finding } from '@topickeep/contracts';
import { finding, sampleNames } from '@topickeep/layout';
import { TopickeepError, undefinedOn } from '@topickeep/runtime';
import type { NeededKey } from '../audit/key-needs.ts';
import type { KeyApi } from '../key-api.ts';
import { subjectsInTarget, topicIn } from '../key-subjects.ts';
import type { RestoredTopic } from './select-keys.ts';

const GIVE_KEYS =
  'Clients look for keys under the new name. Leave out --no-field-keys, after a backup with --schema-registry if the archive lacks the keys, or keep the name.';

interface Renamed {
  topic: string;
  key: NeededKey;
  /** The subjects under which clients may look for the key, the likeliest first. */
  subjects: string[];
}

/** Refuses if the registry lacks a key under its new subject, and warns if it cannot be asked. */
export async function checkRenamed(
  api: KeyApi | undefined,
  topics: RestoredTopic[],
): Promise<Finding[]> {
  const renamed = topics.flatMap(renamedKeys);
  if (renamed.length === 0) return [];
  const lacking = api && (await undefinedOn(lackingAmong(api, renamed), 'denied'));
  if (!lacking) return unchecked(renamed);
  if (lacking.length === 0) return [];
  throw new TopickeepError(
    'refused',
    `The schema registry lacks encryption keys under ${subjectsOf(lacking)}, and --no-field-keys would leave the renamed records unreadable`,
    { nextStep: GIVE_KEYS },
  );
}

function renamedKeys({ contents: { topic }, target, keys, needs }: RestoredTopic): Renamed[] {
  if (target === topic) return [];
  return [...needs.keys.values()]
    .filter(({ subject }) => topicIn(subject) === topic)
    .map((key) => {
      const old = keys.subjectsOf(key, key.part);
      const all = old.flatMap((subject) => subjectsInTarget(subject, topic, target));
      return { topic, key, subjects: all.filter((subject) => !old.includes(subject)) };
    });
}

/** Returns undefined if the registry has no routes for keys, and so is not the consumers'. */
async function lackingAmong(api: KeyApi, renamed: Renamed[]): Promise<Renamed[] | undefined> {
  if (!(await api.listKeks())) return undefined;
  const verdicts = await Promise.all(renamed.map((one) => isLacking(api, one)));
  return renamed.filter((_, index) => verdicts[index]);
}

async function isLacking(api: KeyApi, { key, subjects }: Renamed): Promise<boolean> {
  const isUnder = async (subject: string): Promise<boolean> =>
    key.version === undefined
      ? (await api.listVersions({ ...key, subject })).all.length > 0
      : (await api.readKey({ ...key, subject, version: key.version })) !== undefined;
  if ((await Promise.all(subjects.map(isUnder))).includes(true)) return false;
  // A key without a version is only presumed, and no record may have used its rule.
  return key.version !== undefined || isUnder(key.subject);
}

function unchecked(renamed: Renamed[]): Finding[] {
  return [...Map.groupBy(renamed, ({ topic }) => topic)].map(([topic, all]) =>
    finding('warning', 'keys-not-restored', {
      topic,
      message: `${topic} gets a new name, so its records are unreadable unless the consumers' registry has their keys under ${subjectsOf(all)}`,
      nextStep: GIVE_KEYS,
    }),
  );
}

function subjectsOf(renamed: Renamed[]): string {
  return sampleNames([...new Set(renamed.flatMap(({ subjects }) => subjects.slice(0, 1)))], 3);
}
