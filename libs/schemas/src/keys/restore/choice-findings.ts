/** What a restore says when it had several keys for one place in the registry. */
import type { Finding } from '@topickeep/contracts';
import { finding, sampleNames } from '@topickeep/layout';
import { describeChange } from '../audit/replaced-keys.ts';
import { madeAt, type HeldKey } from '../cluster-keys.ts';
import { describeKey, isSameKey } from '../key-id.ts';
import type { WantedKey, WantedKeys } from './select-keys.ts';

const READS_BOTH = '`cat --decrypt-fields` reads both.';

/** Gives each topic at most one finding. Only the KMS could prove a choice, so none is silent. */
export function choiceFindings({ keys, orphans }: WantedKeys): Finding[] {
  const disputed = keys.filter(({ rivals }) => rivals.length > 0);
  const lost = byTopic([...disputed, ...orphans], ({ topics }) => topics);
  const chosen = byTopic(keys, ({ choices }) => choices.map(({ topic }) => topic));
  return [
    ...[...lost].map(([topic, all]) => bothNeeded(topic, all)),
    ...[...chosen].filter(([topic]) => !lost.has(topic)).map(([topic, all]) => guessed(topic, all)),
  ];
}

function bothNeeded(topic: string, all: WantedKey[]): Finding {
  const changes = all.map((one) => {
    const among = keysFor(topic, one);
    return among.length > 1
      ? describeChange(one.key, among)
      : `${describeKey(one.key)} or its KEK differs between the restored topics`;
  });
  const later = all.flatMap((one) => keysFor(topic, one).slice(1));
  const split =
    later.length > 0 ? splitAround(later) : 'Restore the topics into separate registries';
  return finding('damage', 'keys-replaced', {
    topic,
    message: `The key ${sampleNames(changes, 3)}, and a registry holds only one of the two. Unless it was only rewrapped, older records of ${topic} cannot be read with the newer`,
    nextStep: `${split}. ${READS_BOTH}`,
  });
}

/** The two times differ if several keys were replaced, or if the registry's clock is in doubt. */
function splitAround(later: HeldKey[]): string {
  const until = new Date(Math.min(...later.map((one) => madeAt(one) || one.heldFrom)));
  const since = new Date(Math.max(...later.map(({ heldFrom }) => heldFrom)));
  return `Restore each side of the change under its own name, with --until ${until.toISOString()} and with --since ${since.toISOString()}`;
}

function guessed(topic: string, all: WantedKey[]): Finding {
  const changes = all.map((one) => {
    const among = keysFor(topic, one);
    const isNewest = among.slice(-1).some(({ key }) => isSameKey(key, one.key));
    return `${describeChange(one.key, among)}, and ${isNewest ? 'the newest' : 'an older one'} is taken`;
  });
  return finding('warning', 'keys-replaced', {
    topic,
    message: `The key ${sampleNames(changes, 3)}, as it fits the time of the selected records of ${topic}. A record that is backdated, or whose producer had the old key cached, may need the other`,
    nextStep: `Check that a consumer reads the restored records. ${READS_BOTH}`,
  });
}

function keysFor(topic: string, { choices }: WantedKey): HeldKey[] {
  return choices.find((one) => one.topic === topic)?.among ?? [];
}

function byTopic(
  keys: WantedKey[],
  topicsOf: (key: WantedKey) => string[],
): Map<string, WantedKey[]> {
  const uses = keys.flatMap((key) => topicsOf(key).map((topic) => ({ topic, key })));
  const grouped = Map.groupBy(uses, ({ topic }) => topic);
  return new Map([...grouped].map(([topic, all]) => [topic, all.map(({ key }) => key)]));
}
