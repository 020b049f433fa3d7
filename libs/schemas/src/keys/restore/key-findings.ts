/** What a restore says about the encryption keys that it has, and has not, put back. */
import type { Finding } from '@topickeep/contracts';
import { errorFinding, finding, sampleNames, type DataKey } from '@topickeep/layout';
import { counted, TopickeepError } from '@topickeep/runtime';
import type { Audited } from '../audit/key-needs.ts';
import { describeKey } from '../key-id.ts';
import type { KeyPlan } from './plan-keys.ts';
import type { WantedKeys } from './select-keys.ts';

const IF_THERE = "If the consumers' registry has the keys already, give --no-field-keys.";

export function noRegistry(topic: string): Finding {
  return finding('damage', 'keys-not-restored', {
    topic,
    message: `${topic} has encrypted fields, and no schema registry was given to put their keys in`,
    nextStep: `Run it again with --schema-registry. ${IF_THERE}`,
  });
}

export function lostRules({ contents: { topic }, needs }: Audited): Finding[] {
  if (needs.lostRules.size === 0) return [];
  return [
    finding('damage', 'schemas-differ', {
      topic,
      message: `Records of ${topic} may be encrypted by a rule that ${sampleNames([...needs.lostRules], 3)} has lost, as it was registered anew. Consumers will not decrypt them`,
      nextStep: '`cat --decrypt-fields` and `export --from-archive --decrypt-fields` still can.',
    }),
  ];
}

export function addedRules({ contents: { topic }, needs }: Audited): Finding[] {
  if (needs.addedRules.size === 0) return [];
  return [
    finding('damage', 'schemas-differ', {
      topic,
      message: `Records of ${topic} were written without the encryption rule that ${sampleNames([...needs.addedRules], 3)} has gained, as it was registered anew. Consumers will fail to decrypt them`,
      nextStep:
        'Restore the later records alone, with --since or --from-offset. `cat --decrypt-fields` reads both kinds.',
    }),
  ];
}

export function leftAlone(topics: string[]): Finding[] {
  if (topics.length === 0) return [];
  const message = `The encryption keys of ${sampleNames(topics)} are neither restored nor checked, as --no-field-keys is given`;
  return [finding('warning', 'keys-not-restored', { message })];
}

export function noKeyRoutes(url: string): TopickeepError {
  return new TopickeepError(
    'refused',
    `The schema registry at ${url} has no /dek-registry routes, so it cannot take encryption keys`,
    { nextStep: `Restore into a registry that has them. ${IF_THERE}` },
  );
}

export function notNeeded(error: unknown): Finding {
  const found = errorFinding('warning', 'keys-not-restored', error);
  const message = `Encryption keys were left out, and no restored record was found to need them: ${found.message}`;
  return { ...found, message };
}

export function planned({ keks, keys }: KeyPlan): Finding[] {
  if (keks.length + keys.length === 0) return [];
  const message = `${counted(keys.length, 'wrapped data key')} and ${counted(keks.length, 'KEK record')} go into the registry`;
  return [finding('note', 'keys', { message }), ...recovered(keys.filter(({ gone }) => gone))];
}

function recovered(keys: DataKey[]): Finding[] {
  if (keys.length === 0) return [];
  return [
    finding('warning', 'keys-recovered', {
      message: `The registry no longer had the key ${sampleNames(keys.map(describeKey), 3)}. It comes back from an older backup, since records may need it`,
      nextStep: 'If it was deleted to make records unreadable, delete it again.',
    }),
  ];
}

/** A client asks for a soft-deleted data key when it reads, but not for a soft-deleted KEK. */
export function deletedKeks({ keys }: WantedKeys): Finding[] {
  const uses = keys
    .filter(({ kek }) => kek.deleted)
    .flatMap(({ kek, topics }) => topics.map((topic) => ({ topic, name: kek.name })));
  return [...Map.groupBy(uses, ({ topic }) => topic)].map(([topic, all]) =>
    finding('warning', 'keys-deleted', {
      topic,
      message: `The KEK ${sampleNames([...new Set(all.map(({ name }) => name))], 3)} was soft-deleted in the source and comes back so. Consumers may not find it to decrypt ${topic}`,
      nextStep:
        'If the records are to be read, undelete the KEK in the registry after the restore.',
    }),
  );
}
