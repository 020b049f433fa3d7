// Plays the seeded histories of a feature that needs a model of its own.
import { expect, test } from 'vitest';
import { Dice } from '../../src/chaos/dice.ts';
import { describePlay } from '../../src/history/explore.ts';
import { Violation } from '../../src/history/model/state.ts';
import { shrink } from '../../src/history/shrink.ts';
import { range } from './topics.ts';

const { TOPICKEEP_TEST_SEEDS: SEEDS, TOPICKEEP_TEST_REPLAY: REPLAY } = process.env;
const SHRINK_MS = 60_000;

/**
 * Makes a test of each seed and each named history. A feature has `draw(dice)`, which gives a
 * history, `begin(history)`, which gives a world with a method for each kind of step and a
 * `transcript`, and `command`, the arguments of vitest that run its file.
 */
export function testHistories(feature, { seeds, named = {} }) {
  const drawn = (seed) => [`seed ${seed}`, feature.draw(new Dice(String(seed)))];
  const usual = [...seeds.map(drawn), ...Object.entries(named)];
  const asked = REPLAY ? [['the replay', JSON.parse(REPLAY)]] : SEEDS && seedsIn(SEEDS).map(drawn);
  for (const [name, history] of asked || usual) {
    test.concurrent(`the three rules hold: ${name}`, async () => {
      const played = await play(feature, history);
      const shortest = played.failure
        ? await shrink(played, (one) => play(feature, one), SHRINK_MS)
        : played;
      const replay = (json) => `TOPICKEEP_TEST_REPLAY='${json}' npx vitest run ${feature.command}`;
      if (REPLAY) console.log(describePlay(shortest, replay));
      expect(shortest.failure?.message, describePlay(shortest, replay)).toBeUndefined();
    });
  }
}

/** Takes `7` or `1-200`. */
function seedsIn(text) {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  if (!first) throw new Error('TOPICKEEP_TEST_SEEDS takes a seed or a range, such as 1-200.');
  return range(Number(first), Number(last) + 1);
}

async function play(feature, history) {
  await using world = await feature.begin(history);
  const { transcript } = world;
  for (const [index, step] of history.steps.entries()) {
    try {
      await world[step.kind](step);
    } catch (error) {
      const message = error instanceof Violation ? error.message : error.stack;
      return { history, transcript, failure: { rule: error.rule, message, step: index } };
    }
  }
  return { history, transcript };
}

/** A command's result in one line of a transcript. */
export function describeResult({ exit, findings = [], error }) {
  const said = findings.filter(({ severity }) => severity !== 'note').map(({ kind }) => kind);
  return [`exit ${exit}`, ...new Set(said), ...(error ? [error.message] : [])].join(', ');
}
