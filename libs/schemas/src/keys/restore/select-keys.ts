/** Picks the keys that go into the target registry, and the subjects that they go under. */
import type { ArchiveReader, DataKey, Kek } from '@topickeep/layout';
import { isShared } from '../../history/ownership.ts';
import { PARTS, type Audited } from '../audit/key-needs.ts';
import { distinct, likelyKeys, possibleKeys } from '../audit/slot-keys.ts';
import type { HeldKey } from '../cluster-keys.ts';
import { isSameKek, isSameKey, slotOf } from '../key-id.ts';
import { subjectsInTarget, topicIn } from '../key-subjects.ts';
import { timesOf, usableIn, type Times } from './key-times.ts';

export interface RestoredTopic extends Audited {
  target: string;
}

export interface WantedKey {
  /** The key under its subject in the target. */
  key: DataKey;
  kek: Kek;
  /** The restored topics that need the key's subject, or may. */
  topics: string[];
  /** Other keys of the same slot, which some of the records may need instead. */
  rivals: DataKey[];
  /** The topics with encrypted records for which the slot has had several keys, oldest first. */
  choices: { topic: string; among: HeldKey[] }[];
}

export interface WantedKeys {
  keks: Kek[];
  keys: WantedKey[];
  /** The keys that cannot come back, as a later KEK has taken the name of theirs. */
  orphans: WantedKey[];
}

/** An archived key, the subject that it would get, and the topics that may need it there. */
interface Offer {
  held: HeldKey;
  subject: string;
  users: RestoredTopic[];
}

export async function selectKeys(
  reader: ArchiveReader,
  topics: RestoredTopic[],
): Promise<WantedKeys> {
  const times = new Map<RestoredTopic, Times[]>();
  const timesFor = async (topic: RestoredTopic): Promise<Times[]> => {
    times.set(topic, times.get(topic) ?? (await timesOf(reader, topic)));
    return times.get(topic) as Times[];
  };
  const slots = Map.groupBy(offersFor(topics), ({ held, subject }) =>
    slotOf({ ...held.key, subject }),
  );
  const chosen: WantedKey[] = [];
  for (const offers of slots.values()) chosen.push(await chooseKey(offers, timesFor));
  const keks = chooseKeks(topics, chosen);
  const isWrapped = ({ kek }: WantedKey): boolean => isSameKek(kek, keks.get(kek.name) as Kek);
  return {
    keks: [...keks.values()],
    keys: chosen.filter(isWrapped),
    orphans: chosen.filter((one) => !isWrapped(one)),
  };
}

/** The keys of a topic's own subjects follow its name. Other subjects may serve any topic. */
function offersFor(topics: RestoredTopic[]): Offer[] {
  return [...new Set(topics.flatMap(({ keys }) => keys.clusters))].flatMap((cluster) => {
    const served = topics.filter(({ keys }) => keys.clusters.includes(cluster));
    const byName = new Map(served.map((one) => [one.contents.topic, one]));
    const needing = usersBySubject(served);
    return cluster.all().flatMap((held) => {
      const { subject } = held.key;
      const users = needing.get(subject) ?? [];
      const named = byName.get(topicIn(subject) ?? '');
      const own = named ? subjectsInTarget(subject, named.contents.topic, named.target) : [];
      const isKept = isShared(subject) || users.some((user) => user !== named);
      const subjects = new Set([...own, ...(isKept ? [subject] : [])]);
      return [...subjects].map((one) => ({ held, subject: one, users }));
    });
  });
}

/** A topic may use the subjects that its records show, and those of its own encrypting schemas. */
function usersBySubject(topics: RestoredTopic[]): Map<string, RestoredTopic[]> {
  const uses = topics.flatMap((topic) => {
    const own = PARTS.flatMap((part) =>
      topic.keys.own(part).flatMap(({ held }) => topic.keys.subjectsOf(held.entry, part)),
    );
    return [...new Set([...topic.needs.subjects, ...own])].map((subject) => ({ subject, topic }));
  });
  const grouped = Map.groupBy(uses, ({ subject }) => subject);
  return new Map([...grouped].map(([subject, all]) => [subject, all.map(({ topic }) => topic)]));
}

/** A slot holds one key. Of several, this takes the newest that the records may have used. */
async function chooseKey(
  offers: Offer[],
  timesFor: (topic: RestoredTopic) => Promise<Times[]>,
): Promise<WantedKey> {
  const users = [...new Set(offers.flatMap((offer) => offer.users))];
  const [likely, usable]: [HeldKey[], HeldKey[]] = [[], []];
  const choices: WantedKey['choices'] = [];
  for (const user of offers.length > 1 ? users : []) {
    const held = offers.filter((offer) => offer.users.includes(user)).map((offer) => offer.held);
    const [among, own] = [possibleKeys(user, held), likelyKeys(user, held)];
    likely.push(...own);
    if (user.needs.subjects.size === 0) continue;
    usable.push(...(own.length > 1 ? usableIn(await timesFor(user), own) : own));
    if (among.length > 1) choices.push({ topic: user.contents.topic, among });
  }
  const newest = distinct(likely.length > 0 ? likely : offers.map(({ held }) => held)).at(
    -1,
  ) as HeldKey;
  const [chosen = newest, ...rivals] = distinct(usable).reverse();
  const { subject } = offers[0] as Offer;
  return {
    key: {
      ...{ ...chosen.key, subject },
      // A soft-deleted KEK can have no live key, but a key may have gone before its KEK was deleted.
      deleted: chosen.key.deleted || chosen.kek.deleted,
      gone: isSameKey(chosen.key, newest.key) ? chosen.key.gone : true,
    },
    kek: chosen.kek,
    topics: users.map(({ contents }) => contents.topic),
    rivals: rivals.map(({ key }) => key),
    choices,
  };
}

/** Takes each KEK that a registry last had. A KEK that wraps needed keys wins its name. */
function chooseKeks(topics: RestoredTopic[], keys: WantedKey[]): Map<string, Kek> {
  const clusters = new Set(topics.flatMap((topic) => topic.keys.clusters));
  const current = [...clusters].flatMap((cluster) => [...cluster.keks.values()]);
  const oldestFirst = keys.toSorted((a, b) => (a.key.ts ?? 0) - (b.key.ts ?? 0));
  const byRank = [
    ...oldestFirst.map(({ kek }) => kek),
    ...current.filter(({ gone }) => !gone),
    ...oldestFirst.filter((one) => one.topics.length > 0).map(({ kek }) => kek),
  ];
  return new Map(byRank.map((kek) => [kek.name, kek]));
}
