/** With --decrypt-fields, ciphertext never passes for plaintext, and plaintext goes only to the sink. */
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startIsolated, tempDir } from '../src/shared.ts';
import { expectExit, runJson } from './support/archive.ts';
import { cat, encryptedTopic, WITH_SECRET } from './support/decrypting.ts';
import { encryptRule, personSchema, SECRET } from './support/encrypting-client.ts';
import { exportRows } from './support/exported.ts';
import { jsonServer, Reply } from './support/http.ts';
import { filesIn } from './support/lakes.ts';
import { unwrap } from './support/local-kms.ts';
import { startRegistry } from './support/registry.ts';

const ROOT = join(import.meta.dirname, '../..');
const ANN = { name: 'Ann', ssn: 'private-1' };
const linesIn = (folder) =>
  filesIn(folder, 'jsonl').flatMap((file) =>
    readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  );

test('what cannot be decrypted is named, and its dead letter is the record as it was', async () => {
  using it = await encryptedTopic();
  const { state } = it.registry;
  const [good] = await it.encrypt(personSchema('JSON'), [ANN]);
  const changed = (change) => {
    const value = JSON.parse(String(good.subarray(5)));
    return Buffer.concat([
      good.subarray(0, 5),
      Buffer.from(JSON.stringify({ ssn: change(value.ssn) })),
    ]);
  };
  const under = async (rule, then) => {
    const [value] = await it.encrypt(personSchema('AVRO', [encryptRule(rule)]), [ANN]);
    then(state.versions.at(-1).ruleSet);
    return { value };
  };
  const cases = {
    'in the field $.ssn, the ciphertext is damaged': {
      value: changed((text) => (text[0] === 'A' ? 'B' : 'A') + text.slice(1)),
    },
    'it is no ciphertext of the rule encrypt': { value: changed((text) => text.slice(0, 20)) },
    'data key under lost is missing from the archive': await under({ kek: 'lost' }, () =>
      state.dataKeys.pop(),
    ),
    'its rule odd cannot be undone, as it uses ROT13': await under(
      { name: 'odd' },
      ({ domainRules }) => (domainRules[0].params['encrypt.dek.algorithm'] = 'ROT13'),
    ),
    'as it has the type ZIP': await under(
      { name: 'zip' },
      (ruleSet) => (ruleSet.encodingRules = [{ type: 'ZIP' }]),
    ),
    'schema 7 is not known': { value: Buffer.concat([Buffer.of(0, 0, 0, 0, 7), good.subarray(5)]) },
    'its schema is named in a header': {
      value: good.subarray(5),
      headers: [['__value_schema_id', 'guid']],
    },
  };
  it.records.push({ value: good }, ...Object.values(cases));
  const archive = await it.archive();

  const printed = expectExit(await cat(archive, ...WITH_SECRET), 3);
  expect(printed.values).toEqual([ANN, ...Object.keys(cases).map(() => undefined)]);
  for (const cause of Object.keys(cases)) expect(printed.stderr).toContain(cause);
  const from = ['--from-archive', archive.url, ...WITH_SECRET];
  const stopped = expectExit(await exportRows(it.topic, ...from), 3);
  expect(stopped.rows).toMatchObject([ANN]);

  // The first record is decrypted, and is then refused for what its plaintext is.
  const folder = tempDir('dead');
  const dead = await exportRows(
    it.topic,
    ...from,
    '--dead-letter-folder',
    folder,
    '--time-field=ssn',
    '--log-level=debug',
  );
  const letters = linesIn(folder);
  expect(letters.map(({ value }) => value)).toEqual(
    [{ value: good }, ...Object.values(cases)].map(({ value }) => value.toString('base64')),
  );
  expect(letters.slice(1).map(({ cause }) => cause)).toEqual(
    Object.keys(cases).map((cause) => expect.stringContaining(cause)),
  );
  expect(JSON.stringify([letters, dead, printed.stderr, stopped.findings])).not.toContain(
    'private-',
  );
});

test('an id that a wiped registry has given out again without its rule is still decrypted', async () => {
  using it = await encryptedTopic();
  await it.add(personSchema(), [ANN]);
  const archive = await it.archive();
  for (const list of ['versions', 'keks', 'dataKeys']) it.registry.state[list].length = 0;
  await it.add({ ...personSchema(), ruleSet: undefined }, [{ name: 'Bob', ssn: 'open' }]);
  await it.produce();
  await archive.tryBackup('--schema-registry', it.registry.url);
  const { values } = expectExit(await cat(archive, ...WITH_SECRET), 0);
  expect(values.map(({ ssn }) => ssn)).toEqual([ANN.ssn, 'open']);
});

test('a wrong secret fails the run, and a lake is not begun one way and carried on the other', async () => {
  using it = await encryptedTopic();
  await it.add(personSchema(), [ANN]);
  const archive = await it.archive();
  const [lake, dead, file] = [
    tempDir('lake'),
    tempDir('dead'),
    join(tempDir('kms'), 'kms.properties'),
  ];
  const exported = (...args) =>
    runJson(['export', '--from-archive', archive.url, '--store', lake, ...args]);

  const wrong = await exported(
    '--decrypt-fields',
    '--kms-config=secret=wrong-words',
    '--dead-letter-folder',
    dead,
  );
  expect(expectExit(wrong, 1).error).toMatchObject({
    message: expect.stringContaining(
      'The KMS of the key pii-kek, local-kms, does not unwrap a data key',
    ),
    nextStep: 'Check LOCAL_SECRET or --kms-config secret=….',
  });
  expect(JSON.stringify(wrong)).not.toContain('wrong-words');
  expect(readdirSync(dead)).toEqual([]);
  expect(expectExit(await cat(archive, '--decrypt-fields'), 1).stdout).toBe('');

  writeFileSync(file, `# As Java names it\nrule.executors._default_.param.secret = ${SECRET}\n`);
  expect(expectExit(await exported('--decrypt-fields', '--kms-config-file', file), 0).records).toBe(
    1,
  );
  expect(expectExit(await exported(), 2).error.message).toContain('written with --decrypt-fields');
  const other = ['--store', tempDir('lake')];
  const second = (...args) => runJson(['export', '--from-archive', archive.url, ...other, ...args]);
  expectExit(await second(), 0);
  expect(expectExit(await second(...WITH_SECRET), 2).error.message).toContain(
    'written without --decrypt-fields',
  );
});

test('AWS KMS and Vault are asked once for each key, and again while they are down', async () => {
  using it = await encryptedTopic();
  const calls = [];
  let trouble = [];
  // This stand-in holds the key with which Confluent's client has wrapped the data keys.
  using kms = await jsonServer(({ url, headers }, body) => {
    const { KeyId, CiphertextBlob, ciphertext } = JSON.parse(body);
    calls.push(KeyId ?? `${url} ${headers['x-vault-token']}`);
    if (KeyId?.includes('lost')) return new Reply(400, { __type: 'NotFoundException' });
    const status = trouble.shift();
    if (status) return new Reply(status, { __type: 'Trouble', errors: ['a-token is not valid'] });
    if (KeyId) return { KeyId, Plaintext: unwrap(CiphertextBlob) };
    return { data: { plaintext: unwrap(ciphertext.replace('vault:v1:', '')) } };
  });
  const arn = (name) => `arn:aws:kms:eu-west-1:111122223333:key/${name}`;
  for (const [kek, format] of [
    ['vault', 'AVRO'],
    ['aws', 'AVRO'],
    ['aws', 'JSON'],
  ])
    await it.add(personSchema(format, [encryptRule({ kek })]), [ANN, ANN]);
  const { keks, dataKeys } = it.registry.state;
  Object.assign(keks[0], { kmsType: 'hcvault', kmsKeyId: `${kms.url}/transit/keys/pii` });
  dataKeys[0].encryptedKeyMaterial = btoa(`vault:v1:${dataKeys[0].encryptedKeyMaterial}`);
  const kmsProps = { 'encrypt.alternate.kms.key.ids': arn('copy') };
  Object.assign(keks[1], { kmsType: 'aws-kms', kmsKeyId: arn('lost'), kmsProps });
  const archive = await it.archive();
  archive.options = {
    env: { AWS_ENDPOINT_URL_KMS: kms.url, AWS_MAX_ATTEMPTS: '1', VAULT_TOKEN: 'a-token' },
  };

  trouble = [503, undefined, 500];
  expect(expectExit(await cat(archive, '--decrypt-fields'), 0).values).toEqual(Array(6).fill(ANN));
  const [vault, aws] = [['/v1/transit/decrypt/pii a-token'], [arn('lost'), arn('copy')]];
  expect(calls).toEqual([...vault, ...vault, ...aws, ...aws]);

  trouble = [403];
  const { stderr } = expectExit(await cat(archive, '--decrypt-fields'), 1);
  expect(stderr).toContain('hcvault, does not unwrap a data key (HTTP 403)');
  expect(stderr).not.toContain('a-token');
});

test("without Confluent's drivers, the flag names their install command and the rest works", async () => {
  using it = await encryptedTopic();
  await it.add(personSchema(), [ANN]);
  const [archive, folder] = [await it.archive(), tempDir('install')];
  cpSync(join(ROOT, 'services/cli/dist'), folder, { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  for (const name of readdirSync(join(ROOT, 'node_modules')).filter(
    (one) => one !== '@confluentinc',
  ))
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  const run = (flag) =>
    startIsolated([
      process.execPath,
      join(folder, 'main.js'),
      ...archive.line('cat', ['--topic', it.topic, flag]),
    ]).exited;
  expectExit(await run('--decode'), 0);
  expect(expectExit(await run('--decrypt-fields'), 2).stderr).toContain(
    'npm install @confluentinc/schemaregistry@1',
  );
});

test('a live export reads a restored topic under its new name, and needs the key routes', async () => {
  using it = await encryptedTopic();
  using restored = await startRegistry();
  await it.add(personSchema(), [ANN]);
  const [archive, copy, dead] = [await it.archive(), `${it.topic}-copy`, tempDir('dead')];
  await archive.restore('--schema-registry', restored.url, '--rename', `${it.topic}=${copy}`);
  const from = ['--once', '--brokers', archive.to, '--schema-registry', restored.url];
  const exported = () =>
    exportRows(copy, ...from, '--decrypt-fields', '--dead-letter-folder', dead);
  // For a shared KEK the registry unwraps the key, so no secret is given.
  restored.state.keks[0].shared = true;
  expect(expectExit(await exported(), 0).rows).toMatchObject([ANN]);

  restored.state.onRequest = ({ url }, usual) =>
    url.includes('/deks/') ? new Reply(403, {}) : usual();
  expect(expectExit(await exported(), 1).error.kind).toBe('denied');
  expect(readdirSync(dead)).toEqual([]);
});
