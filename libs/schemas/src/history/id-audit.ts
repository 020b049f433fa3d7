/** Finds the topics whose records carry schema ids that no backup has saved for them. */
import type { Finding } from '@topickeep/contracts';
import { knownEndOf, type ArchiveReader, type TopicContents } from '@topickeep/layout';
import { undefinedOn } from '@topickeep/runtime';
import pLimit from 'p-limit';
import { encrypts, type Contract } from '../decrypt/rules.ts';
import { PARALLEL } from '../registry/read-registry.ts';
import { contextOf } from '../registry/subject-names.ts';
import { chooseLives, type Choice } from './choose-lives.ts';
import { IdTally } from './id-tally.ts';
import type { Held, Life } from './life.ts';
import { isShared, ownVersions } from './ownership.ts';
import { unarchivedIds, unarchivedSubject } from './recovery-findings.ts';
import type { RegistryHistory } from './registry-history.ts';
import { samplePartition } from './sample.ts';
import { storedAt } from './span.ts';
import type { Selected } from './used-ids.ts';

/** A quick look reads this many partitions of a topic. A new id is in those that were stored last. */
const QUICK_PARTITIONS = 4;

interface Scan {
  asked: string;
  tallies: IdTally[];
  /** The offset at which each partition ended when it was last sampled. */
  ends: Map<number, number>;
}

/** Weighs the versions that a renamed copy uses, and that only its original's subject has. */
type WeighBorrowed = (versions: Held[]) => 'damage' | 'warning' | undefined;

export class IdAudit {
  private readonly history: RegistryHistory;
  /** A standby asks at each pass, and then samples only the records that are new. */
  private readonly scans = new Map<string, Scan>();
  private readonly partitionsAtOnce = pLimit(PARALLEL);

  /** The history must have been refreshed after the segments were listed. */
  constructor(history: RegistryHistory) {
    this.history = history;
  }

  /** Judges the archive itself. A copy's ids can still be decoded by its original's subject. */
  check(reader: ArchiveReader, generations: TopicContents[], deep: boolean): Promise<Finding[]> {
    const selected = generations.map((contents) => {
      const partitions = lastStoredFirst(contents).slice(0, deep ? undefined : QUICK_PARTITIONS);
      return { contents, partitions, filter: {} };
    });
    return this.audit(reader, selected, (all) => (all.some(isEncrypting) ? 'damage' : 'warning'));
  }

  /** Judges a restore that puts the given ids into a registry. */
  withRegistry(reader: ArchiveReader, selected: Selected[], ids: Set<number>): Promise<Finding[]> {
    const isUnreadable = (held: Held): boolean => isEncrypting(held) || !ids.has(held.entry.id);
    return this.audit(reader, selected, (all) => (all.some(isUnreadable) ? 'damage' : undefined));
  }

  /** Judges a restore that leaves schemas to the operator, in which only encrypted copies count. */
  async withoutRegistry(reader: ArchiveReader, selected: Selected[]): Promise<Finding[]> {
    if (!this.history.livesOf().some(({ versions }) => versions.some(isEncrypting))) return [];
    const copies = selected.filter(({ contents }) => contents.record?.copy);
    const weigh: WeighBorrowed = (all) => (all.some(isEncrypting) ? 'damage' : undefined);
    return this.audit(reader, copies, weigh, false);
  }

  private async audit(
    reader: ArchiveReader,
    selected: Selected[],
    weigh: WeighBorrowed,
    reportsUnknown = true,
  ): Promise<Finding[]> {
    if (this.history.isEmpty) return [];
    const auditOne = async (one: Selected): Promise<Finding[]> => {
      const choice = await chooseLives(reader, this.history, one.contents, one.filter);
      if (choice.lives.length === 0 || choice.unread.length > 0) return [];
      const { contents } = one;
      return (await this.sample(reader, one)).flatMap((tally) => {
        const { sure, possible, borrowed } = lackOf(contents.topic, choice, tally);
        const severity = borrowed.length > 0 && weigh(borrowed);
        return [
          ...(reportsUnknown ? unarchivedIds(contents, tally.part, sure, possible) : []),
          ...(severity ? [unarchivedSubject(severity, contents, tally.part, borrowed)] : []),
        ];
      });
    };
    // Records that cannot be read are reported by whatever verifies or restores them.
    const found = await pLimit(PARALLEL).map(selected, (one) =>
      undefinedOn(auditOne(one), 'damaged', 'refused', 'denied'),
    );
    return found.flatMap((findings) => findings ?? []);
  }

  private async sample(reader: ArchiveReader, selected: Selected): Promise<IdTally[]> {
    const { contents, partitions, filter } = selected;
    const { tallies, ends } = this.scanOf(selected);
    await this.partitionsAtOnce.map(partitions, async (partition) => {
      const [from, end] = [ends.get(partition), knownEndOf(contents, partition) ?? 0];
      if (from === end) return;
      const fromOffset = Math.max(from ?? 0, filter.fromOffset ?? 0);
      await samplePartition(reader, { ...selected, filter: { ...filter, fromOffset } }, partition, {
        whole: false,
        async visit(record) {
          for (const tally of tallies) tally.add(record[tally.part]);
        },
      });
      ends.set(partition, end);
    });
    return tallies;
  }

  private scanOf({ contents, filter }: Selected): Scan {
    const name = JSON.stringify([contents.topic, contents.generation]);
    const asked = JSON.stringify([contents.record?.createdAt, filter]);
    const known = this.scans.get(name);
    if (known?.asked === asked) return known;
    const scan = { asked, tallies: [new IdTally('key'), new IdTally('value')], ends: new Map() };
    this.scans.set(name, scan);
    return scan;
  }
}

function lackOf(
  topic: string,
  { lives, originals }: Choice,
  tally: IdTally,
): { sure: number[]; possible: number[]; borrowed: Held[] } {
  const used = new Set(tally.ids);
  if (used.size === 0) return { sure: [], possible: [], borrowed: [] };
  const versionsOf = (topics: string[]): Held[] => {
    const names = topics.map((name) => `${name}-${tally.part}`);
    return lives.flatMap((life) => ownVersions(life, names));
  };
  const [own, inherited] = [versionsOf([topic]), versionsOf(originals)];
  const all = lives.flatMap(({ versions }) => versions);
  const served = idsOf([...own, ...all.filter(({ entry }) => isShared(entry.subject))]);
  // Under another naming strategy, values show their use of the registry by an archived id.
  const usesShared = tally.part === 'value' && tally.likelyIds.some((id) => served.has(id));
  const evidence = {
    usesRegistry: own.length + inherited.length > 0 || usesShared,
    highest: highestIds(lives),
  };
  const unknown = Object.groupBy(used.difference(idsOf(all)), (id) => tally.weigh(id, evidence));
  return {
    sure: unknown.sure ?? [],
    possible: unknown.possible ?? [],
    borrowed: inherited.filter(({ entry }) => used.has(entry.id) && !served.has(entry.id)),
  };
}

function highestIds(lives: Life[]): number[] {
  return lives.flatMap(({ versions }) => {
    const contexts = Map.groupBy(versions, ({ entry }) => contextOf(entry.subject));
    const lists = versions.length > 0 ? [...contexts.values()] : [[]];
    return lists.map((list) => list.reduce((most, { entry }) => Math.max(most, entry.id), 0));
  });
}

function lastStoredFirst({ segments }: TopicContents): number[] {
  const timeOf = (partition: number): number => {
    const last = segments.get(partition)?.at(-1);
    return last ? storedAt(last) : 0;
  };
  return [...segments.keys()].sort((a, b) => timeOf(b) - timeOf(a));
}

function idsOf(versions: Held[]): Set<number> {
  return new Set(versions.map(({ entry }) => entry.id));
}

function isEncrypting({ entry }: Held): boolean {
  return encrypts(entry as Contract);
}
