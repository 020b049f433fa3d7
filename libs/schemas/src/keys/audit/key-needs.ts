/** Works out from a topic's records which data keys they need, and which of those are missing. */
import type { ArchiveReader } from '@topickeep/layout';
import pLimit from 'p-limit';
import { schemaIdOf, type RecordPart } from '../../decode/value-decoder.ts';
import { samplePartition } from '../../history/sample.ts';
import { storedAt } from '../../history/span.ts';
import type { Selected } from '../../history/used-ids.ts';
import { PARALLEL } from '../../registry/read-registry.ts';
import { placeOf } from '../../registry/subject-names.ts';
import { describeKey, describeSeries, seriesOf } from '../key-id.ts';
import { keyReader, type KeyReader, type UsedKey } from './key-reader.ts';
import type { Encrypting, TopicKeys } from './topic-keys.ts';

/** Confluent's registry holds no more data keys than this by default. */
const MOST_VERSIONS = 20_000;

export const PARTS: RecordPart[] = ['key', 'value'];

export type NeededKey = UsedKey & { part: RecordPart };

export interface KeyNeeds {
  /** The keys that the records need, archived or not, each under a name of its own. */
  keys: Map<string, NeededKey>;
  /** The subjects whose keys the records need, as far as the archive shows. */
  subjects: Set<string>;
  /** Describes each needed key that is not archived. */
  missing: Set<string>;
  /** Describes each schema version that has lost the rules which some records were written with. */
  lostRules: Set<string>;
  /** Describes each schema version that has gained rules which some records were written without. */
  addedRules: Set<string>;
}

export interface Audited extends Selected {
  keys: TopicKeys;
  needs: KeyNeeds;
}

/** The keys that one schema id needs, for each of the versions that it may stand for. */
type Meanings = { version: Encrypting; read: KeyReader; used: Map<string, UsedKey> }[];

export function noNeeds(): KeyNeeds {
  return {
    keys: new Map(),
    subjects: new Set(),
    missing: new Set(),
    lostRules: new Set(),
    addedRules: new Set(),
  };
}

export async function findNeeds(
  reader: ArchiveReader,
  selected: Selected,
  keys: TopicKeys,
  whole: boolean,
): Promise<KeyNeeds> {
  const parts = PARTS.map((part) => new PartNeeds(keys, part));
  const covered = await pLimit(PARALLEL).map(selected.partitions, (partition) =>
    samplePartition(reader, selected, partition, {
      whole,
      async visit(record) {
        const archivedAt = (): number => timeStored(selected, partition, record.offset);
        for (const one of parts) await one.add(record[one.part], archivedAt);
      },
    }),
  );
  const needs = noNeeds();
  for (const one of parts) await one.addTo(needs, covered.every(Boolean));
  return needs;
}

function timeStored({ contents }: Selected, partition: number, offset: number): number {
  const segment = contents.segments.get(partition)?.findLast(({ start }) => start <= offset);
  return segment ? storedAt(segment) : Infinity;
}

/** Collects the needs of a topic's record keys, or of its values. */
class PartNeeds {
  readonly part: RecordPart;
  private readonly keys: TopicKeys;
  private readonly ids = new Map<number, Promise<Meanings>>();
  private readonly addedRules = new Set<string>();
  /** Whether some bytes do not start with a schema id, which a header may hold instead. */
  private hasUnmarked = false;

  constructor(keys: TopicKeys, part: RecordPart) {
    this.keys = keys;
    this.part = part;
  }

  async add(bytes: Buffer | null, archivedAt: () => number): Promise<void> {
    if (!bytes?.length) return;
    const id = schemaIdOf(bytes);
    if (id === undefined) return void (this.hasUnmarked = true);
    if (!this.ids.has(id)) this.ids.set(id, meaningsOf(this.keys.byId(this.part, id)));
    for (const { version, read, used } of (await this.ids.get(id)) ?? []) {
      const keys = read(bytes);
      if (predatesRules(version, keys, archivedAt)) this.addedRules.add(placeOf(version.entry));
      else for (const key of keys) used.set(describeUsed(key), key);
    }
  }

  /** `isWhole` says that every selected record has been added. */
  async addTo(needs: KeyNeeds, isWhole: boolean): Promise<void> {
    for (const place of this.addedRules) needs.addedRules.add(place);
    const needed: UsedKey[] = [];
    for (const meanings of await Promise.all(this.ids.values())) {
      const using = meanings.filter(({ used }) => used.size > 0);
      for (const { version } of using)
        if (version.isLost) needs.lostRules.add(placeOf(version.entry));
      const choices = using.map(({ used }) => [...used.values()]);
      const served = choices.filter((used) => used.every((key) => this.isArchived(key)));
      needed.push(...(served.length > 0 ? served.flat() : (choices[0] ?? [])));
    }
    this.note(needs, isWhole ? needed : [...needed, ...versionsBetween(needed)]);
    if (this.hasUnmarked || !isWhole) this.note(needs, this.presumed());
  }

  /**
   * What the records that were not read, or not understood, are taken to need. If a backup has read
   * the registry's keys and found none for a rule, no older record can have used that rule.
   */
  private presumed(): UsedKey[] {
    const rules = this.keys.own(this.part).flatMap((one) => one.rules);
    const served = rules.filter((rule) => this.isArchived(rule));
    if (this.keys.clusters.length === 0) return rules;
    return served.length === 0 && this.hasUnmarked ? rules : served;
  }

  private note(needs: KeyNeeds, used: UsedKey[]): void {
    for (const key of used) {
      needs.keys.set(`${this.part} ${describeUsed(key)}`, { ...key, part: this.part });
      for (const subject of this.keys.subjectsOf(key, this.part)) needs.subjects.add(subject);
      if (!this.isArchived(key)) needs.missing.add(describeUsed(key));
    }
  }

  private isArchived({ version, ...rule }: UsedKey): boolean {
    if (version === undefined) return this.keys.hasAny(rule, this.part);
    return this.keys.find({ ...rule, version }, this.part).length > 0;
  }
}

/** Long plaintext can look like ciphertext, so the time at which a record was archived counts too. */
function predatesRules(
  { addedAt }: Encrypting,
  keys: UsedKey[],
  archivedAt: () => number,
): boolean {
  if (addedAt === undefined || keys.length === 0) return false;
  return keys.some(({ isPlain }) => isPlain) || archivedAt() < addedAt;
}

/** The records between the two ends of a sample were written with the versions between theirs. */
function versionsBetween(used: UsedKey[]): UsedKey[] {
  return [...Map.groupBy(used, seriesOf).values()].flatMap((same) => {
    const versions = same.flatMap(({ version }) => version ?? []).sort((a, b) => a - b);
    const [lowest = 0, highest = 0] = [versions[0], versions.at(-1)];
    // Damaged bytes can name any version, so the count is bounded.
    const length = Math.min(highest - lowest, MOST_VERSIONS);
    return Array.from({ length }, (_, n) => ({ ...(same[0] as UsedKey), version: lowest + n }));
  });
}

function meaningsOf(versions: Encrypting[]): Promise<Meanings> {
  return Promise.all(
    versions.map(async (version) => ({ version, read: await keyReader(version), used: new Map() })),
  );
}

function describeUsed({ version, ...series }: UsedKey): string {
  return version === undefined ? describeSeries(series) : describeKey({ ...series, version });
}
