// Exit 0 of an import means that the topic has been given each due row version once.
import { testHistories } from '../tests/support/feature-histories.ts';
import { range, usePostgres } from './support/import-trial.ts';
import { ImportWorld, MODES } from './support/import-world.ts';

/** A batch takes about 300 rows, so the largest inserts need several writes. */
const insert = (dice) => ({
  kind: 'insert',
  count: dice.pick([1, 5, 40, 900, 900]),
  tied: dice.oneIn(2),
});
const update = (dice) => ({ kind: 'update', every: dice.pick([1, 2, 7]) });
const once = (dice) => ({ kind: 'import', twice: dice.oneIn(3) });
const kill = (dice) => ({ kind: 'kill', atWrite: dice.between(2, 4) });
const expire = (dice) => ({ kind: 'expire', percent: dice.pick([30, 90, 100, 100]) });
const addPartitions = (dice) => ({ kind: 'addPartitions', count: dice.between(1, 2) });
const plain = (kind) => () => ({ kind });

const MISHAPS = [
  expire,
  expire,
  addPartitions,
  addPartitions,
  plain('compact'),
  plain('deleteTopic'),
];

/** The table changes, an import runs, and something may happen to the topic. */
function round(dice) {
  const changes = dice.pick([[insert], [insert], [update], [update, insert], [insert, update]]);
  const mishaps = range(1, dice.between(0, 2)).map(() => dice.pick(MISHAPS));
  return [...changes, dice.pick([once, kill]), ...mishaps].map((step) => step(dice));
}

function draw(dice) {
  const rounds = (least, most) => range(1, dice.between(least, most)).flatMap(() => round(dice));
  const steps = [insert(dice), ...rounds(1, 3)];
  if (!dice.oneIn(3))
    steps.push({ kind: 'backup' }, ...rounds(1, 1), { kind: 'loseCluster' }, ...rounds(0, 2));
  return {
    mode: dice.pick(Object.keys(MODES)),
    partitions: dice.between(1, 3),
    unique: dice.pick(['id', 'note', '']),
    keyed: !dice.oneIn(3),
    steps: [...steps, once(dice)],
  };
}

const named = {
  'the run that repeats an updated row without a key is killed': {
    ...{ mode: 'id', partitions: 1, unique: '', keyed: false },
    steps: [
      { kind: 'insert', count: 1500 },
      { kind: 'kill', atWrite: 3 },
      { kind: 'update', every: 1 },
      { kind: 'kill', atWrite: 2 },
      { kind: 'import' },
    ],
  },
  'the run that repeats expired rows is killed': {
    ...{ mode: 'id', partitions: 1, unique: 'id', keyed: true },
    steps: [
      { kind: 'insert', count: 1500 },
      { kind: 'kill', atWrite: 3 },
      { kind: 'expire', percent: 100 },
      { kind: 'kill', atWrite: 2 },
      { kind: 'import' },
    ],
  },
};

usePostgres();

testHistories(
  { draw, begin: ImportWorld.begin, command: '--project systems import-history' },
  { seeds: range(1, process.env.TOPICKEEP_TEST_ALL ? 30 : 4), named },
);
