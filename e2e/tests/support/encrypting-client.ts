/** Confluent's own client, with field-level encryption through `local-kms`. */
import { createMutableRegistry, fromJson, toJson } from '@bufbuild/protobuf';
import * as confluent from '@confluentinc/schemaregistry';
import { SECRET } from './local-kms.ts';
import { descriptorOf } from './protobuf-descriptors.ts';

export { SECRET };
export const ALGORITHMS = ['AES256_GCM', 'AES128_GCM', 'AES256_SIV'];
export const KEK = 'pii-kek';

confluent.LocalKmsDriver.register();

/** A rule that encrypts the fields tagged `PII`. With `expiryDays`, its keys are rotated. */
export function encryptRule({ kek = KEK, algorithm, expiryDays, params, ...rest } = {}) {
  return {
    ...{ name: 'encrypt', kind: 'TRANSFORM', mode: 'WRITEREAD', type: 'ENCRYPT', tags: ['PII'] },
    params: {
      'encrypt.kek.name': kek,
      'encrypt.kms.type': 'local-kms',
      'encrypt.kms.key.id': 'key-1',
      ...(algorithm && { 'encrypt.dek.algorithm': algorithm }),
      ...(expiryDays && { 'encrypt.dek.expiry.days': String(expiryDays) }),
      ...params,
    },
    onFailure: 'ERROR,ERROR',
    ...rest,
  };
}

/** `shop.Person` in each format: `name` is plain, and `ssn` is tagged `PII`. */
export const PERSON = {
  AVRO: JSON.stringify({
    type: 'record',
    name: 'Person',
    namespace: 'shop',
    fields: [
      { name: 'name', type: 'string' },
      { name: 'ssn', type: 'string', 'confluent:tags': ['PII'] },
    ],
  }),
  JSON: JSON.stringify({
    title: 'shop.Person',
    type: 'object',
    properties: { name: { type: 'string' }, ssn: { type: 'string', 'confluent:tags': ['PII'] } },
  }),
  PROTOBUF: `syntax = "proto3";
package shop;
import "confluent/meta.proto";
message Person {
  string name = 1;
  string ssn = 2 [(confluent.field_meta).tags = "PII"];
}
`,
};

/** What to register for `shop.Person` with these rules. */
export function personSchema(schemaType = 'AVRO', rules = [encryptRule()]) {
  return { schemaType, schema: PERSON[schemaType], ruleSet: { domainRules: rules } };
}

/** Makes every data key of a stand-in so old that the next new client rotates it. */
export function ageKeys({ state }, days = 365) {
  for (const key of state.dataKeys) key.ts -= days * 24 * 3600_000;
}

const SERDES = {
  AVRO: [confluent.AvroSerializer, confluent.AvroDeserializer],
  JSON: [confluent.JsonSerializer, confluent.JsonDeserializer],
  PROTOBUF: [confluent.ProtobufSerializer, confluent.ProtobufDeserializer],
};

/**
 * A client that has cached nothing. `part` is `key` or `value`, and `strategy` is `TOPIC`, `RECORD`
 * or `TOPIC_RECORD`. Protobuf values are in their JSON form, and of the schema's first message.
 */
export function newClient(url, { part = 'value', strategy = 'TOPIC' } = {}) {
  const client = new confluent.SchemaRegistryClient({ baseURLs: [url] });
  const rules = new confluent.RuleRegistry();
  rules.registerExecutor(new confluent.FieldEncryptionExecutor());
  rules.registerExecutor(new confluent.EncryptionExecutor());
  const serdeType = confluent.SerdeType[part.toUpperCase()];
  const ruleConfig = { secret: SECRET };
  const subjectOf = (topic) =>
    ({ RECORD: 'shop.Person', TOPIC_RECORD: `${topic}-shop.Person` })[strategy] ??
    `${topic}-${part}`;
  return {
    client,
    /** Registers the schema, and gives the bytes of each value. */
    async encrypt(topic, schema, values) {
      const useSchemaId = await client.register(subjectOf(topic), schema);
      const message = schema.schemaType === 'PROTOBUF' && descriptorOf(schema.schema).messages[0];
      const registry = message ? createMutableRegistry(message) : undefined;
      const [Serializer] = SERDES[schema.schemaType];
      const serializer = new Serializer(
        client,
        serdeType,
        { ruleConfig, useSchemaId, registry, subjectNameStrategy: subjectOf },
        rules,
      );
      const encoded = [];
      // The serializer writes the ciphertext into the object that it is given.
      for (const value of values)
        encoded.push(
          await serializer.serialize(topic, message ? fromJson(message, value) : copyOf(value)),
        );
      return encoded;
    },
    async decrypt(topic, encoded, schemaType = 'AVRO') {
      const [, Deserializer] = SERDES[schemaType];
      const config = { ruleConfig, subjectNameStrategyType: strategy };
      const deserializer = new Deserializer(client, serdeType, config, rules);
      const values = [];
      for (const bytes of encoded) {
        const value = await deserializer.deserialize(topic, bytes);
        const message = value.$typeName && deserializer.fileRegistry.getMessage(value.$typeName);
        values.push(message ? toJson(message, value, { useProtoFieldName: true }) : { ...value });
      }
      return values;
    },
  };
}

/** `structuredClone` would turn each Buffer into a plain array of bytes, which Avro refuses. */
function copyOf(value) {
  if (Array.isArray(value)) return value.map(copyOf);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, copyOf(inner)]));
}
