// Exit 0 of a restore means that a new Confluent client decrypts every restored record.
import { ALGORITHMS } from './support/encrypting-client.ts';
import { testHistories } from './support/feature-histories.ts';
import { KeyWorld } from './support/key-world.ts';
import { range } from './support/topics.ts';

const write = (dice) => ({ kind: 'write', count: dice.between(1, 3) });
const backup = (dice) => ({ kind: 'backup', withoutRegistry: dice.oneIn(4) });
const restore = (dice) => ({ kind: 'restore', prefixed: dice.oneIn(2), again: dice.oneIn(2) });
const deleteKey = (dice) => ({
  kind: 'deleteKey',
  nth: dice.between(0, 2),
  permanent: dice.oneIn(2),
});
const plain = (kind) => () => ({ kind });
const verify = (dice) => ({ kind: 'verify', deep: dice.oneIn(2) });

const CHANGES = [write, write, plain('rotate'), plain('rotate'), plain('addRule'), deleteKey];
const CHORES = [plain('prune'), plain('compact'), verify, verify, restore, restore];

/** Applications and operators change something, it is backed up, and a chore may follow. */
function round(dice) {
  const changes = range(0, dice.between(1, 4)).map(() => dice.pick(CHANGES));
  const chores = dice.oneIn(3) ? [] : [dice.pick(CHORES)];
  return [...changes, backup, ...chores].map((step) => step(dice));
}

function draw(dice) {
  const rounds = (most) => range(0, dice.between(1, most)).flatMap(() => round(dice));
  const steps = [write(dice), ...rounds(3), restore(dice)];
  if (dice.oneIn(2))
    steps.push({ kind: 'failOver', sameArchive: dice.oneIn(2) }, ...rounds(2), restore(dice));
  return {
    format: dice.pick(['AVRO', 'JSON', 'PROTOBUF']),
    algorithm: dice.pick(ALGORITHMS),
    strategy: dice.pick(['TOPIC', 'TOPIC', 'RECORD', 'TOPIC_RECORD']),
    rotates: !dice.oneIn(4),
    ruleLater: dice.oneIn(3),
    steps,
  };
}

/** No backup has seen the schema that has the rule, so none of the archived schemas has one. */
const ruleAfterTheLastSave = (strategy) => ({
  ...{ format: 'AVRO', strategy, ruleLater: true },
  steps: [
    { kind: 'write', count: 1 },
    { kind: 'backup' },
    { kind: 'addRule' },
    { kind: 'write', count: 1 },
    { kind: 'backup', withoutRegistry: true },
    { kind: 'restore' },
    { kind: 'backup' },
    { kind: 'restore', again: true },
  ],
});

const named = {
  'a rule is added after the last save of the registry': ruleAfterTheLastSave('TOPIC'),
  "the same under the record's name": ruleAfterTheLastSave('RECORD'),
};

/** In these, a renamed copy's registry loses a key before its first backup. */
const LOST_AFTER_A_RENAME = [21, 22];

testHistories(
  { draw, begin: KeyWorld.begin, command: '--project e2e key-history' },
  { seeds: [...range(1, 4), ...LOST_AFTER_A_RENAME], named },
);
