/** Decides, before any write, what a restore changes among a registry's keys. */
import { isDeepStrictEqual } from 'node:util';
import type { Finding } from '@topickeep/contracts';
import { finding, sampleNames, type DataKey, type Kek } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import { describeKey, isSameKek, isSameKey, slotOf } from '../key-id.ts';
import type { WantedKey, WantedKeys } from './select-keys.ts';
import type { KeySet, TargetKeys } from './target-keys.ts';

/** The KEKs and keys to create, or to soft-delete because the archive has them so. */
export interface KeyPlan extends KeySet {
  /** All that the registry will have afterwards, including what it has already. */
  settled: KeySet;
  findings: Finding[];
}

export interface Target extends TargetKeys {
  url: string;
  /** Whether a live key of this subject may be soft-deleted: nothing in the target relies on it. */
  mayDelete(subject: string): boolean;
}

/** Refuses if the place of a key that a restored topic needs is taken by another key. */
export function planKeys(wanted: WantedKeys, target: Target): KeyPlan {
  const badKeks = wanted.keks.filter((kek) => kekClash(kek, target.keks.get(kek.name)));
  const badNames = new Set(badKeks.map(({ name }) => name));
  const blocked = new Set(
    wanted.keys.filter((one) => badNames.has(one.kek.name) || keyClashes(one, target)),
  );
  const needed = [...blocked].filter(({ topics }) => topics.length > 0);
  if (needed.length > 0) throw clash(needed, target);

  const keks = wanted.keks.filter(({ name }) => !badNames.has(name));
  const free = wanted.keys.filter((one) => !blocked.has(one)).map(({ key }) => key);
  const keys = free.filter((key) => {
    const theirs = target.keys.get(slotOf(key));
    if (!theirs) return true;
    return (
      isSameKey(key, theirs) && key.deleted && !theirs.deleted && target.mayDelete(key.subject)
    );
  });
  const changed = new Set(keys);
  const kept = [
    ...badKeks.map(({ name }) => `the KEK ${name}`),
    ...[...blocked].map(({ key }) => `the key ${describeKey(key)}`),
    ...keks.flatMap((kek) => otherSettings(kek, target.keks.get(kek.name))),
    ...free.filter((key) => !changed.has(key)).flatMap((key) => otherState(key, target)),
  ];
  const isUnfinished = ({ name, deleted }: Kek): boolean =>
    deleted && !target.keks.get(name)?.deleted;
  return {
    keks: keks.filter((kek) => !target.keks.has(kek.name) || isUnfinished(kek)),
    keys,
    settled: { keks, keys: free },
    findings: keptFindings(kept),
  };
}

/** Says how the target's KEK stands in the way, if it does. */
function kekClash(ours: Kek, theirs: Kek | undefined): string | undefined {
  if (!theirs) return undefined;
  if (!isSameKek(ours, theirs)) return 'is another key of the KMS there';
  return theirs.deleted && !ours.deleted ? 'is soft-deleted there' : undefined;
}

function keyClashes({ key, rivals }: WantedKey, target: TargetKeys): boolean {
  const theirs = target.keys.get(slotOf(key));
  return theirs !== undefined && ![key, ...rivals].some((ours) => isSameKey(ours, theirs));
}

function clash(blocked: WantedKey[], target: Target): TopickeepError {
  const reasons = blocked.map(({ key, kek }) => {
    const reason = kekClash(kek, target.keks.get(kek.name));
    return reason
      ? `the KEK ${kek.name} ${reason}`
      : `${describeKey(key)} is a different key there`;
  });
  const topics = sampleNames([...new Set(blocked.flatMap((one) => one.topics))]);
  return new TopickeepError(
    'refused',
    `The encryption keys of ${topics} cannot go into ${target.url}, where nothing is overwritten: ${sampleNames([...new Set(reasons)], 3)}`,
    {
      nextStep:
        'A producer that started early makes keys of its own. Restore into an empty registry, or under new names with --topic-prefix. Delete a key there only if no record needs it.',
    },
  );
}

function otherSettings(ours: Kek, theirs: Kek | undefined): string[] {
  const isSame =
    theirs?.shared === ours.shared && isDeepStrictEqual(theirs.kmsProps, ours.kmsProps);
  return !theirs || isSame ? [] : [`the settings of the KEK ${ours.name}`];
}

function otherState(ours: DataKey, target: TargetKeys): string[] {
  const theirs = target.keys.get(slotOf(ours));
  if (!theirs || theirs.deleted === ours.deleted) return [];
  return [`the ${theirs.deleted ? 'soft-deleted' : 'undeleted'} key ${describeKey(ours)}`];
}

export function keptFindings(things: string[]): Finding[] {
  if (things.length === 0) return [];
  const message = `The schema registry differs from the archive in ${sampleNames(things, 3)}, which stay as they are`;
  return [finding('warning', 'keys-differ', { message })];
}
