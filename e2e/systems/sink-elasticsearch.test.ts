import { afterAll, describe, expect, test } from 'vitest';
import { source, start } from '../src/shared.ts';
import { expectExit } from '../tests/support/archive.ts';
import { encryptedTopic, WITH_SECRET } from '../tests/support/decrypting.ts';
import { personSchema } from '../tests/support/encrypting-client.ts';
import { sinkContract } from '../tests/support/sink-contract.ts';
import { newTopic } from '../tests/support/topics.ts';
import { followRebuild } from './support/rebuild.ts';
import { documentCases } from './support/search-documents.ts';
import { faultCases } from './support/search-faults.ts';
import { conflictCases, sourceCases } from './support/search-versions.ts';
import { searchTrial, startSearch } from './support/search.ts';

const search = await startSearch({ 'http.max_content_length': '256kb', 'path.repo': 'snapshots' });
afterAll(() => search.stop());

sinkContract(() => search);
test('the runbook rebuilds a lost index, and resumes after a restore', () => followRebuild(search));
test('two running exports of one topic to two indices do not share its partitions', async () => {
  const topic = await newTopic({ partitions: 2, count: 10, events: true });
  const args = ['export', '--brokers', source.brokers, '--topics', topic, '--metrics-port=0'];
  await using running = new AsyncDisposableStack();
  for (const index of [`${topic}-a`, `${topic}-b`]) {
    const live = running.use(start([...args, '--to', search.url(), '--index', index]));
    // The first assignment may be empty, as a member can join before it has seen the topic.
    await live.untilOutput(/Partitions assigned partitions=[1-9]/);
    expect(live.output).toContain('partitions=2');
  }
});
test('encrypted keys become one id, and an index is not carried on without decryption', async () => {
  using encrypted = await encryptedTopic();
  const { topic, registry, encrypt } = encrypted;
  const person = (name) => ({ name, ssn: 'private-words' });
  const keys = await encrypt(personSchema(), [person('Key'), person('Key')], { part: 'key' });
  const values = await encrypt(personSchema(), [person('Old'), person('New')]);
  const it = await searchTrial(search, { topic });
  await it.produce([keys[0], values[0]], [keys[1], values[1]]);
  const schemas = ['--schema-registry', registry.url];
  expectExit(await it.once(...schemas, ...WITH_SECRET), 0);
  // A replay has to prove that the later record has the same key, though its ciphertext differs.
  const replayed = await it.replay(...schemas, ...WITH_SECRET, '--max-batch-records=1');
  expect(expectExit(replayed, 0).stale).toBe(2);
  expect(await it.documents()).toEqual({ [JSON.stringify(person('Key'))]: person('New') });
  expect(expectExit(await it.once(...schemas), 2).error.message).toContain(
    'written with --decrypt-fields',
  );
});
describe('documents', () => documentCases(search));
describe('sources', () => sourceCases(search));
if (process.env.TOPICKEEP_TEST_ALL) {
  describe('conflicts', () => conflictCases(search));
  describe('faults', () => faultCases(search));
}
