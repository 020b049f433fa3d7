/** Finds the keys that a registry has and the archive lacks, even if no backup has seen the registry. */
import type { Finding } from '@topickeep/contracts';
import { errorFinding, finding, sampleNames, type ArchiveReader } from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import { isShared } from '../../history/ownership.ts';
import type { Registry } from '../../registry/registry.ts';
import { archivedKeys } from '../archived-keys.ts';
import { KeyApi } from '../key-api.ts';
import { ALGORITHMS, describeKey, type KeyId } from '../key-id.ts';
import { topicIn } from '../key-subjects.ts';

export interface LiveCheck {
  registry: Registry;
  clusterId: string;
  topics: Set<string>;
}

/** A subject that is not named for a topic may serve any, so its finding names no topic. */
export async function unarchivedKeys(
  { store, signal }: ArchiveReader,
  { registry, clusterId, topics }: LiveCheck,
): Promise<Finding[]> {
  const topicOf = (subject: string): string | undefined =>
    topics.has(topicIn(subject) ?? '') ? topicIn(subject) : undefined;
  const isWanted = (subject: string): boolean =>
    isShared(subject) || topicOf(subject) !== undefined;
  let live: KeyId[];
  try {
    live = await listKeys(new KeyApi(registry, signal), isWanted);
  } catch (error) {
    signal?.throwIfAborted();
    // Credentials for a registry that has no use for keys may lack the right to list them.
    return [errorFinding(isErrorKind(error, 'denied') ? 'warning' : 'damage', 'unknown', error)];
  }
  const archived = (await archivedKeys(store, signal)).of(clusterId);
  const missing = live.filter((id) => !archived?.at(id).length);
  return [...Map.groupBy(missing, ({ subject }) => topicOf(subject))].map(([topic, ids]) =>
    finding('damage', 'keys-missing', {
      topic,
      message: `${topic ?? 'Some topic'} has encrypted fields, and the archive lacks the registry's key ${sampleNames(ids.map(describeKey), 3)}`,
      nextStep:
        'Give the backup --schema-registry. A running one saves keys at each --snapshot-interval.',
    }),
  );
}

async function listKeys(api: KeyApi, isWanted: (subject: string) => boolean): Promise<KeyId[]> {
  const ids: KeyId[][] = [];
  for (const kekName of (await api.listKeks())?.keys() ?? []) {
    const series = (await api.listSubjects(kekName))
      .filter(isWanted)
      .flatMap((subject) => ALGORITHMS.map((algorithm) => ({ kekName, subject, algorithm })));
    const lists = series.map(async (one) =>
      (await api.listVersions(one)).all.map((version) => ({ ...one, version })),
    );
    ids.push((await Promise.all(lists)).flat());
  }
  return ids.flat();
}
