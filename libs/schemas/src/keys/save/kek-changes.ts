/** Compares one KEK and its data keys in a registry with what the archive has of them. */
import { isDeepStrictEqual } from 'node:util';
import type { DataKey, Kek } from '@topickeep/layout';
import type { KeyApi } from '../key-api.ts';
import { ALGORITHMS, isSameKek, isSameKey, slotOf, type KeyId, type Series } from '../key-id.ts';

/** What to read of one KEK. A subject or a key that the archive lacks is always read. */
export interface Visit {
  name: string;
  /** Whether the listing shows the KEK as soft-deleted. */
  isHidden: boolean;
  archived: { kek: Kek | undefined; keys: DataKey[] };
  /** The keys that a producer may have made since the last save. */
  awaited: KeyId[];
  /** Whether it is the turn of a subject's versions to be listed again. */
  relists(subject: string): boolean;
  /** Whether it is the turn of a key to be read again, in case it has been replaced. */
  rereads(key: DataKey): boolean;
}

export interface KekChanges {
  /** Undefined if neither the KEK nor any of its keys has changed. */
  kek: Kek | undefined;
  keys: DataKey[];
  /** The subjects whose versions were listed, and the keys that were read. */
  visited: { subjects: string[]; keys: KeyId[] };
}

export async function findKekChanges(api: KeyApi, visit: Visit): Promise<KekChanges> {
  const { name, archived } = visit;
  const visited: KekChanges['visited'] = { subjects: [], keys: [] };
  const kek = await api.readKek(name, visit.isHidden);
  if (!kek) {
    const before = archived.kek?.gone ? undefined : archived.kek;
    return { kek: before && asGone(before), keys: archived.keys.map(asGone), visited };
  }
  const isReplaced = archived.kek !== undefined && !isSameKek(archived.kek, kek);
  const reading = isReplaced ? { ...visit, relists: () => true, rereads: () => true } : visit;
  const known = new Map(archived.keys.map((key) => [slotOf(key), key]));
  const bySubject = Map.groupBy(archived.keys, ({ subject }) => subject);

  const seriesChanges = async (series: Series): Promise<DataKey[]> => {
    const { all, live } = await api.listVersions(series);
    const before = bySubject
      .get(series.subject)
      ?.filter((key) => key.algorithm === series.algorithm);
    const listed = new Set(all);
    const versions = new Set([...all, ...(before ?? []).map(({ version }) => version)]);
    const changes = [...versions].map(async (version) => {
      const [id, isHidden] = [{ ...series, version }, listed.has(version) && !live.has(version)];
      const old = known.get(slotOf(id));
      if (listed.has(version) && old?.deleted === isHidden && !reading.rereads(old)) return [];
      visited.keys.push(id);
      return changeOf(old, await api.readKey(id, isHidden));
    });
    return (await Promise.all(changes)).flat();
  };

  visited.subjects = await subjectsToRead(api, reading, new Set(bySubject.keys()));
  const changes = visited.subjects.flatMap((subject) =>
    ALGORITHMS.map((algorithm) => seriesChanges({ kekName: name, subject, algorithm })),
  );
  const keys = (await Promise.all(changes)).flat();
  const hasChanged = keys.length > 0 || !isDeepStrictEqual(archived.kek, kek);
  return { kek: hasChanged ? kek : undefined, keys, visited };
}

/** Picks the subjects that are new, have left the list, have gained a key, or whose turn it is. */
async function subjectsToRead(api: KeyApi, visit: Visit, known: Set<string>): Promise<string[]> {
  const listed = new Set(await api.listSubjects(visit.name));
  const isDue = (subject: string): boolean =>
    listed.has(subject) !== known.has(subject) || visit.relists(subject);
  const due = new Set([...listed, ...known].filter(isDue));
  const awaited = visit.awaited.filter(({ subject }) => listed.has(subject) && !due.has(subject));
  const made = await Promise.all(awaited.map((id) => api.readKey(id)));
  return [...new Set([...due, ...made.flatMap((key) => key?.subject ?? [])])];
}

function changeOf(before: DataKey | undefined, now: DataKey | undefined): DataKey[] {
  if (!now) return before ? [asGone(before)] : [];
  return before && isSameKey(before, now) && before.deleted === now.deleted ? [] : [now];
}

function asGone<T extends Kek | DataKey>(one: T): T {
  return { ...one, gone: true };
}
