/** Every ciphertext here is made by Confluent's client. */
import { fromJson, toBinary } from '@bufbuild/protobuf';
import { expect, test } from 'vitest';
import { expectExit } from './support/archive.ts';
import { cat, encryptedTopic, tagged, WITH_SECRET } from './support/decrypting.ts';
import { ageKeys, ALGORITHMS, encryptRule, newClient } from './support/encrypting-client.ts';
import { personSchema, SECRET } from './support/encrypting-client.ts';
import { exportRows } from './support/exported.ts';
import { avscType, framed, logical, record } from './support/lakes.ts';
import { descriptorOf, serialized } from './support/protobuf-descriptors.ts';
import { range } from './support/topics.ts';

const ANN = { name: 'Ann', ssn: 'private-1' };
const FORMATS = ['AVRO', 'JSON', 'PROTOBUF'];
const ruled = (schemaType, schema, rules = [encryptRule()], more = {}) => ({
  schemaType,
  schema: typeof schema === 'string' ? schema : JSON.stringify(schema),
  ruleSet: { domainRules: rules },
  ...more,
});

/** Gives what `cat` decodes with the flag. No stored record may hold a `private-` word. */
async function decrypted(it) {
  for (const { value } of it.records) expect(String(value)).not.toContain('private-');
  return expectExit(await cat(await it.archive(), ...WITH_SECRET), 0);
}

test('each cipher is undone in each format from the archive alone, and only when asked', async () => {
  using it = await encryptedTopic();
  // AES-SIV treats texts below, at and above a block's length in different ways.
  const people = [...range(1, 34).map((n) => 'x'.repeat(n)), 'é😀"\n'.repeat(50), ''].map(
    (ssn) => ({ name: 'Ann', ssn }),
  );
  for (const format of FORMATS)
    for (const algorithm of ALGORITHMS)
      await it.add(personSchema(format, [encryptRule({ algorithm })]), people);
  const all = range(0, 9).flatMap(() => people);
  const archive = await it.archive();
  const live = await exportRows(it.topic, ...it.live, ...WITH_SECRET);
  expect(expectExit(live, 0).rows).toMatchObject(all);
  it.registry.close();

  const { values } = expectExit(await cat(archive, '--decode'), 0);
  expect(values.filter(({ ssn }, at) => ssn === all[at].ssn)).toEqual([]);
  archive.options = { env: { LOCAL_SECRET: SECRET } };
  expect(expectExit(await cat(archive, '--decrypt-fields'), 0).values).toEqual(all);
  const exported = await exportRows(it.topic, '--from-archive', archive.url, ...WITH_SECRET);
  expect(expectExit(exported, 0).rows).toMatchObject(all);
});

test('Avro is walked through records, references, containers and unions, and stays exact', async () => {
  using it = await encryptedTopic();
  const card = {
    type: 'record',
    name: 'Card',
    namespace: 'bank',
    fields: [tagged('pan', 'string')],
  };
  await it.registry.client.register('card', { schemaType: 'AVRO', schema: JSON.stringify(card) });
  const fields = [
    { name: 'kind', type: { type: 'enum', name: 'Kind', symbols: ['A', 'B'] } },
    { name: 'code', type: { type: 'fixed', name: 'Code', size: 2 } },
    tagged('photo', 'bytes'),
    tagged('phones', { type: 'array', items: ['null', 'string'] }),
    tagged('notes', { type: 'map', values: 'string' }),
    tagged('cards', { type: 'array', items: 'bank.Card' }),
    tagged('other', 'string', ['PUBLIC']),
    { name: 'home', type: record('Home', { street: 'string', city: 'string' }) },
    { name: 'next', type: ['null', 'Row'] },
  ];
  const schema = ruled(
    'AVRO',
    { type: 'record', name: 'Row', namespace: 'shop', fields },
    undefined,
    {
      references: [{ name: 'bank.Card', subject: 'card', version: 1 }],
      metadata: { tags: { '**.str*t': ['PII'], '*.city': ['PII'] } },
    },
  );
  const row = (next) => ({
    ...{ kind: 'B', code: Buffer.from('ab'), photo: Buffer.from('private-\xff', 'latin1') },
    ...{ phones: ['private-2', null], notes: { a: 'private-3' }, cards: [{ pan: 'private-4' }] },
    ...{ other: 'open', home: { street: 'private-5', city: 'Oslo' }, next },
  });
  await it.add(schema, [row(row(null))]);

  // The client would round the long, so its ciphertext is put into a record that avsc writes.
  const [sealed] = await it.encrypt(personSchema(), [ANN]);
  const { ssn } = avscType(JSON.parse(personSchema().schema)).fromBuffer(sealed.subarray(5));
  const price = logical('bytes', 'decimal', { precision: 30, scale: 2 });
  const exact = record('Exact', { id: 'long', price });
  exact.fields.push(tagged('list', { type: 'array', items: 'string' }));
  const id = await it.registry.client.register(`${it.topic}-value`, ruled('AVRO', exact));
  const start = avscType(record('Start', { id: 'long', price })).toBuffer({
    id: 2n ** 63n - 1n,
    price: Buffer.alloc(9, 1),
  });
  // A block with a negative count also tells its size.
  const item = avscType('string').toBuffer(ssn);
  it.records.push({ value: framed(id, start, [1, item.length * 2], item, [0]) });

  const { values, stdout } = await decrypted(it);
  const printed = (next) => ({ ...row(next), code: 'YWI=', photo: 'cHJpdmF0ZS3/' });
  expect(values[0]).toEqual(printed(printed(null)));
  expect(stdout).toContain(
    '{"id":9223372036854775807,"price":"AQEBAQEBAQEB","list":["private-1"]}',
  );
});

test('JSON Schema is walked through references, arrays and choices', async () => {
  using it = await encryptedTopic();
  const secret = { type: 'string', 'confluent:tags': ['PII'] };
  const object = (properties, more = {}) => ({ type: 'object', properties, ...more });
  const card = JSON.stringify(object({ pan: secret }));
  await it.registry.client.register('card', { schemaType: 'JSON', schema: card });
  const properties = {
    card: { $ref: 'card.json' },
    email: { $ref: '#/definitions/secret' },
    phones: { type: 'array', items: { type: 'string' }, 'confluent:tags': ['PII'] },
    homes: {
      type: 'array',
      items: object({ street: { type: 'string' }, city: { type: 'string' } }),
    },
    maybe: { type: ['null', 'string'], 'confluent:tags': ['PII'] },
    pay: {
      oneOf: [
        object({ iban: secret }, { required: ['iban'] }),
        object({ cash: { type: 'string' } }, { required: ['cash'] }),
      ],
    },
    both: { allOf: [object({ a: secret }), object({ b: { type: 'string' } })] },
  };
  const schema = ruled('JSON', object(properties, { definitions: { secret } }), undefined, {
    references: [{ name: 'card.json', subject: 'card', version: 1 }],
    metadata: { tags: { '$.homes.street': ['PII'] } },
  });
  const rows = [
    { card: { pan: 'private-1' }, email: 'private-2', phones: ['private-3', 'private-4'] },
    {
      homes: [{ street: 'private-5', city: 'Oslo' }],
      maybe: null,
      pay: { cash: 'yes' },
      extra: [1],
    },
    { maybe: 'private-6', pay: { iban: 'private-7' }, both: { a: 'private-8', b: 'open' } },
  ];
  await it.add(schema, rows);
  const last = it.records.at(-1).value;
  it.records.push({ value: Buffer.concat([last.subarray(0, -1), Buffer.from(',"n":1.10e400}')]) });
  const { values, stdout } = await decrypted(it);
  expect(values.slice(0, 3)).toEqual(rows);
  expect(stdout).toContain('"b":"open"},"n":1.10e400}');
});

test("Protobuf is walked as Java's client does it, and as Node's does", async () => {
  using it = await encryptedTopic();
  const text = `syntax = "proto3"; package shop; import "confluent/meta.proto";
    message Row {
      string name = 1 [(confluent.field_meta) = { doc: "tags", tags: ["OTHER", "PII"] }];
      bytes photo = 2 [deprecated = true, (confluent.field_meta).tags = "PII"];
      oneof contact { string email = 3; int32 none = 4; }
      Home home = 5;
      map<string, Home> homes = 6;
      repeated string phones = 7 [(confluent.field_meta) = { tags: "PII" }];
      int64 id = 8;
      message Home { string name = 1; string street = 2 [(confluent.field_meta).tags = "PII"]; }
    }`;
  const metadata = { tags: { 'shop.Row.email': ['PII'] } };
  const withoutList = text.replace(/repeated string phones.*/, '');
  const row = { name: 'private-1', photo: btoa('private-2'), email: 'private-3' };
  // Node's client encrypts the nested `name` for the sake of the outer one, and misses `street`.
  const home = { name: 'private-4', street: 'missed' };
  await it.add(ruled('PROTOBUF', withoutList, undefined, { metadata }), [{ ...row, home }]);

  const [sealed] = await it.encrypt(personSchema('JSON'), [ANN]);
  const { ssn } = JSON.parse(String(sealed.subarray(5)));
  const [message] = descriptorOf(text).messages;
  const javaRow = (secret) => ({
    ...{ name: secret, home: { name: 'open', street: secret }, phones: [secret, secret] },
    homes: { summer: { name: 'open', street: secret } },
  });
  const bytes = toBinary(message, fromJson(message, { ...javaRow(ssn), id: '9007199254740993' }));
  for (const form of [text, serialized(text)]) {
    const id = await it.registry.client.register(`form-${form.length}`, ruled('PROTOBUF', form));
    it.records.push({ value: framed(id, [0], bytes) });
    it.registry.state.versions.push({
      ...it.registry.state.versions.at(-1),
      subject: `${it.topic}-value`,
      version: id,
    });
  }
  const { values, stdout } = await decrypted(it);
  expect(values).toMatchObject([{ ...row, home }, javaRow(ANN.ssn), javaRow(ANN.ssn)]);
  expect(stdout).toContain('"id":9007199254740993');
});

test('rules are undone in reverse order, and only those that producers have applied', async () => {
  using it = await encryptedTopic();
  const outer = encryptRule({ name: 'outer', kek: 'other', algorithm: 'AES256_SIV', tags: [] });
  const same = encryptRule({ name: 'same', kek: 'other' });
  const payload = encryptRule({ name: 'payload', type: 'ENCRYPT_PAYLOAD', tags: undefined });
  const schemas = [
    personSchema('AVRO', [encryptRule(), outer]),
    personSchema('JSON', [outer, encryptRule()]),
    personSchema('AVRO', [encryptRule(), same]),
    personSchema('AVRO', [encryptRule(), { ...outer, disabled: true }]),
    personSchema('AVRO', [
      encryptRule({ mode: 'WRITE' }),
      encryptRule({ name: 'back', mode: 'READ' }),
    ]),
    {
      ...personSchema('AVRO', [encryptRule({ params: { 'encrypt.kek.name': undefined } })]),
      metadata: { properties: { 'encrypt.kek.name': 'third' } },
    },
    ...FORMATS.map((format) => ({
      ...personSchema(format),
      ruleSet: { domainRules: [encryptRule()], encodingRules: [payload] },
    })),
  ];
  for (const schema of schemas) await it.add(schema, [ANN]);
  // Java's client passes over the second of two rules with the same tags.
  const [once] = await it.encrypt(personSchema(), [ANN]);
  it.records.push({ value: Buffer.concat([it.records[2].value.subarray(0, 5), once.subarray(5)]) });
  const plain = { name: 'Bob', ssn: 'never encrypted' };
  for (const unused of [{ disabled: true }, { mode: 'READ' }])
    await it.add(personSchema('AVRO', [encryptRule(unused)]), [plain]);
  expect((await decrypted(it)).values).toEqual([...schemas.map(() => ANN), ANN, plain, plain]);
});

test('keys are found when rotated, deleted, or under the subject of another name or context', async () => {
  using it = await encryptedTopic();
  const rotated = personSchema('AVRO', [encryptRule({ kek: 'rotated', expiryDays: 1 })]);
  for (let version = 1; version <= 3; version++) {
    await it.add(rotated, [ANN]);
    ageKeys(it.registry);
  }
  expect(it.registry.state.dataKeys.map(({ version }) => version)).toEqual([1, 2, 3]);
  // The first of these stands for a topic that was restored under another name, and then written to.
  for (const options of [
    { topic: 'old-name' },
    {},
    { strategy: 'RECORD' },
    { strategy: 'TOPIC_RECORD' },
  ])
    await it.add(personSchema(), [ANN], options);
  const [key] = await it.encrypt(personSchema('JSON'), [{ name: 'Key', ssn: 'private-2' }], {
    part: 'key',
  });
  it.records.push(
    { key, value: it.records[0].value },
    { key, value: null },
    { key: Buffer.alloc(32), value: '"bare"' },
  );
  for (const one of [...it.registry.state.dataKeys, ...it.registry.state.keks]) one.deleted = true;
  const { lines, values } = await decrypted(it);
  expect(values.slice(0, 8)).toEqual(Array(8).fill(ANN));
  expect(lines[8]).toMatchObject({ key: { decoded: { ssn: 'private-2' } }, value: null });
  const { rows } = expectExit(
    await exportRows(it.topic, ...it.live, ...WITH_SECRET, '--columns=key'),
    0,
  );
  expect(rows.filter(({ ssn }) => ssn === ANN.ssn)).toHaveLength(8);
  expect(JSON.stringify(rows).match(/private-2/g)).toHaveLength(2);

  using other = await encryptedTopic();
  await other.registry.client.register('unrelated-value', {
    schemaType: 'AVRO',
    schema: personSchema().schema,
  });
  const inContext = newClient(`${other.registry.url}/contexts/.prod`);
  for (const value of await inContext.encrypt(other.topic, personSchema(), [ANN]))
    other.records.push({ value });
  expect((await decrypted(other)).values).toEqual([ANN]);
  expect((await exportRows(other.topic, ...other.live, ...WITH_SECRET)).rows).toMatchObject([ANN]);
});
