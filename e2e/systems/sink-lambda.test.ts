import { afterAll, expect, test } from 'vitest';
import { LAMBDA_ENV, startLambda } from '../src/servers/lambda.ts';
import { source, unique } from '../src/shared.ts';
import { exactly, expectExit, runJson } from '../tests/support/archive.ts';
import { encryptedTopic, WITH_SECRET } from '../tests/support/decrypting.ts';
import { personSchema } from '../tests/support/encrypting-client.ts';
import { sinkContract } from '../tests/support/sink-contract.ts';
import { expectToAddUp } from '../tests/support/sink-trial.ts';
import { newTopic, range } from '../tests/support/topics.ts';

const MIB = 1024 * 1024;
const lambda = await startLambda();
afterAll(() => lambda.stop());

/** A function that fails on a record with the field `fail`, and otherwise keeps what it gets. */
function deploy(name, reply?) {
  const deployed = {
    calls: [],
    taken: [],
    handler(call) {
      deployed.calls.push(call);
      const payloads = JSON.parse(call.body).map(({ payload }) => payload);
      const bad = payloads.find(({ value }) => value?.fail);
      if (bad) throw new TypeError(`Cannot take ${bad.value.fail}`);
      deployed.taken.push(...payloads);
      return reply?.(payloads);
    },
  };
  lambda.functions.set(name, deployed);
  return deployed;
}

function envFor(port) {
  return { ...LAMBDA_ENV, AWS_ENDPOINT_URL_LAMBDA: `http://127.0.0.1:${port}` };
}

/** A topic with these values, a function of the same name, and an export from one to the other. */
async function trial(values, reply?) {
  const topic = await newTopic({ configs: { 'max.message.bytes': 8 * MIB, 'retention.ms': -1 } });
  const records = values.map((value) => (value?.key ? value : { value: JSON.stringify(value) }));
  const properties = { 'max.request.size': 8 * MIB };
  await source.produce(topic, records, { properties });
  const from = ['--once', '--brokers', source.brokers, '--topics-regex', exactly(topic)];
  const it = {
    ...{ topic, fn: deploy(topic, reply), to: topic, env: envFor(lambda.port) },
    offsets: () => it.fn.taken.map(({ offset }) => offset),
    once: (...args) =>
      runJson(['export', ...from, '--to', `lambda://${it.to}`, ...args], { env: it.env }),
  };
  return it;
}

async function textsOf(topic) {
  return (await source.consume(topic)).map(({ key, value }) => [JSON.parse(key), String(value)]);
}

sinkContract(() => ({
  port: lambda.port,
  holds: 'each',
  async place(topic, port) {
    const { taken } = deploy(topic);
    return {
      args: ['--to', `lambda://${topic}`],
      env: envFor(port),
      read: async () => taken.map(({ key, value }) => ({ key, n: value.n })),
      unfit: { key: 'unfit', value: '{"fail":"private-words"}' },
    };
  },
}));

test('a payload has each record with its place, digit for digit, and replies go to a topic', async () => {
  const value = '{"price":12345678901234567.890}';
  const records = [
    { key: 'a"b', value, timestamp: 1_700_000_000_000 },
    { key: 'gone', value: null, timestamp: 1_700_000_000_001 },
  ];
  const it = await trial(records, () => `[${value},\n"done"]`);
  const replies = unique('replies');
  expectToAddUp(expectExit(await it.once('--lambda-reply-topic', replies), 0), 2);
  const place = `"topic":"${it.topic}","partition":0`;
  expect(it.fn.calls.map(({ body }) => body)).toEqual([
    `[{"payload":{${place},"offset":0,"timestamp":1700000000000,"key":"a\\"b","value":${value}}},` +
      `{"payload":{${place},"offset":1,"timestamp":1700000000001,"key":"gone","value":null}}]`,
  ]);
  expect(await textsOf(replies)).toEqual([
    [{ topic: it.topic, partition: 0, offset: 0 }, value],
    [{ topic: it.topic, partition: 0, offset: 1 }, '"done"'],
  ]);
});

test('a function error stops the partition at its record, or is counted and reported', async () => {
  const it = await trial([{}, {}, { fail: 'private-words' }, {}, { fail: 'private-words' }, {}]);
  const stopped = expectExit(await it.once(), 3);
  expect(stopped.findings[0].message).toMatch(/offset 2: the function \S+ fails with TypeError$/);
  expect(it.offsets()).toEqual([0, 1]);

  const errors = unique('errors');
  const passed = expectExit(await it.once('--lambda-error-topic', errors), 0);
  expect(passed).toMatchObject({ records: 2, deadLetters: 2 });
  expect(it.offsets()).toEqual([0, 1, 3, 5]);
  const error = { errorType: 'TypeError', errorMessage: 'Cannot take private-words' };
  const places = [2, 4].map((offset) => ({ topic: it.topic, partition: 0, offset }));
  expect(await textsOf(errors)).toEqual(
    places.map((place) => [place, JSON.stringify({ ...place, error })]),
  );

  const logged = await it.once('--lambda-on-error=log', '--group-id', unique('export'));
  expectToAddUp(expectExit(logged, 0), 6);
  expect(logged.deadLetters).toBe(2);
  expect(logged.stderr).toContain(`offset 4 of ${it.topic}/0`);
  expect(JSON.stringify([stopped, passed, logged])).not.toContain('private-words');
});

test('the error topic has only the type of an error that may quote a decrypted field', async () => {
  using it = await encryptedTopic();
  await it.add(personSchema(), [{ name: 'Ann', ssn: 'private-words' }]);
  await it.produce();
  const errors = unique('errors');
  const fn = deploy(it.topic, ([{ value }]) => {
    throw new TypeError(`Cannot take ${value.ssn}`);
  });
  const to = ['--topics', it.topic, '--to', `lambda://${it.topic}`, '--lambda-error-topic', errors];
  const result = await runJson(['export', ...it.live, ...to, ...WITH_SECRET], {
    env: envFor(lambda.port),
  });
  expect(fn.taken).toMatchObject([{ value: { ssn: 'private-words' } }]);
  const [[, error]] = await textsOf(errors);
  expect(JSON.parse(error).error).toEqual({ errorType: 'TypeError' });
  expect(JSON.stringify(expectExit(result, 0))).not.toContain('private-words');
});

if (process.env.TOPICKEEP_TEST_ALL) {
  test.each([
    ['sync', 'RequestResponse', 6 * MIB],
    ['async', 'Event', MIB],
  ])('%s batches stay within the limit, and a larger record is bad', async (mode, type, limit) => {
    // Each character takes three bytes, so a count of characters would be far too low.
    const sized = (bytes) => ({ text: '€'.repeat(bytes / 3) });
    const sizes = [...range(0, 8).map(() => limit / 5), limit - 300, limit];
    const it = await trial(sizes.map(sized));
    const asked = [];
    it.fn.fault = (call) => void asked.push([call.type, Buffer.byteLength(call.body) <= limit]);
    const { findings } = expectExit(await it.once('--lambda-invocation', mode), 3);
    expect(findings[0].message).toContain("offset 9: it is too large for Lambda's payload");
    expect(it.offsets()).toEqual(range(0, 9));
    expect(asked).toEqual([['DryRun', true], ...it.fn.calls.map(() => [type, true])]);
  });

  test('passing faults are retried, and a batch that Lambda finds too large is halved', async () => {
    const it = await trial(range(0, 8).map((n) => ({ n })));
    const faults = [
      [429, 'TooManyRequestsException'],
      [500, 'ServiceException'],
      [409, 'ResourceConflictException'],
      [413, 'RequestTooLargeException'],
    ];
    it.fn.fault = ({ type }) => (type === 'DryRun' ? undefined : faults.shift());
    expectToAddUp(expectExit(await it.once(), 0), 8);
    expect(it.offsets()).toEqual(range(0, 8));
    expect(it.fn.calls).toHaveLength(2);
    expect(it.fn.calls[0].headers['amz-sdk-request']).toBe('attempt=1; max=1');
  });

  test.each([
    ['DryRun', 403, 'AccessDeniedException', 'access is denied'],
    ['DryRun', 404, 'ResourceNotFoundException', 'there is no such function'],
    ['RequestResponse', 502, 'KMSDisabledException', 'the function is set up wrongly'],
  ])('a %s that gets %d %s is final, and no dead letter', async (type, status, name, why) => {
    const it = await trial([{ text: 'private-words' }]);
    let refusals = 0;
    it.fn.fault = (call) => (call.type === type && ++refusals ? [status, name] : undefined);
    const result = expectExit(await it.once('--dead-letter-topic', unique('dead')), 1);
    expect(result.error.message).toContain(why);
    expect(JSON.stringify(result)).not.toContain('private-words');
    expect([refusals, it.fn.calls]).toEqual([1, []]);
  });

  test('an ARN gives the region, and a call that hangs is made again', async () => {
    const it = await trial([{}]);
    it.to = `arn:aws:lambda:ap-south-1:123456789012:function:${it.topic}:live`;
    const fn = deploy(it.to, () => (fn.calls.length === 1 ? new Promise(() => {}) : 'null'));
    expectToAddUp(expectExit(await it.once('--lambda-timeout=1s'), 0), 1);
    expect(fn.calls[1].headers.authorization).toContain('/ap-south-1/lambda/');
  });

  test('a reply that its topic refuses holds the position back', async () => {
    const it = await trial([{}, { long: true }], (payloads) =>
      JSON.stringify(payloads.map(({ value }) => 'x'.repeat(value.long ? 5000 : 1))),
    );
    const replies = await newTopic({ configs: { 'max.message.bytes': 1000 } });
    const { findings } = expectExit(await it.once('--lambda-reply-topic', replies), 3);
    expect(findings[0].message).toContain("offset 1: the function's answer is too large");
    await source.setConfigs(replies, { 'max.message.bytes': MIB });
    expectToAddUp(expectExit(await it.once('--lambda-reply-topic', replies), 0), 1);
    expect((await textsOf(replies)).map(([{ offset }]) => offset)).toEqual([0, 1]);
  });

  test('options that cannot work are refused before any call', async () => {
    const it = await trial([{}]);
    const refused = async (...args) => expectExit(await it.once(...args), 2).error.message;
    expect(await refused('--lambda-invocation=async', '--lambda-reply-topic=r')).toMatch(/async/);
    expect(await refused('--lambda-on-error=fail', '--lambda-error-topic=e')).toMatch(/cannot go/);
    it.to = 'key:private-words@name';
    expect(await refused()).toBe('--to does not name a function');
    expect(it.fn.calls).toEqual([]);
  });
}
