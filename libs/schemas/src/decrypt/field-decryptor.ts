/** Gives records as their producers would have written them without encryption rules. */
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import { schemaIdOf, type RecordPart, type ValueSchemas } from '../decode/value-decoder.ts';
import { HEADER_BYTES, type ValueSchema } from '../decode/value-schema.ts';
import { anyOf } from './any-contract.ts';
import { DataKeys, type ListKeys } from './keys/data-keys.ts';
import type { Kms } from './keys/kms.ts';
import { BLOCK_BYTES } from './keys/siv.ts';
import type { Contract } from './rules.ts';
import { schemaDecryptor, type Decrypt } from './schema-decryptor.ts';
import { encryptingContracts, type KeySource, type Use } from './sources/source.ts';

/** A shorter key, such as a binary number, has no room for any ciphertext. */
const MIN_KEY_BYTES = HEADER_BYTES + BLOCK_BYTES;
/** A topic whose subject gains its first rule is seen to have it within this time. */
const VERDICT_KEPT_MS = 60_000;
const ID_HEADERS = { key: Buffer.from('__key_schema_id'), value: Buffer.from('__value_schema_id') };

export interface Content {
  key: Buffer | null;
  value: Buffer | null;
  headers: { key: Buffer }[];
}

type Soon<T> = T | Promise<T>;

export class FieldDecryptor {
  private readonly schemas: ValueSchemas;
  private readonly sources: KeySource[];
  private readonly kms: Kms;
  /** The decoder has an object for each topic, part and id, and drops it when it may be outdated. */
  private readonly bySchema = new WeakMap<ValueSchema, Soon<Decrypt>>();
  private readonly verdicts = new Map<string, { hasRules: boolean; until: number }>();

  constructor(schemas: ValueSchemas, sources: KeySource[], kms: Kms) {
    this.schemas = schemas;
    this.sources = sources;
    this.kms = kms;
  }

  /**
   * Gives the record's key or value in plaintext, or the same bytes if no rule is for them. It returns
   * a promise only while something is fetched. It throws `damaged` if the record cannot be decrypted,
   * and another kind if the KMS, the registry or the store is at fault.
   */
  decrypt(topic: string, part: RecordPart, record: Content): Soon<Buffer | null> {
    const bytes = record[part];
    if (!bytes || (part === 'key' && bytes.length < MIN_KEY_BYTES)) return bytes;
    try {
      const plain = this.decryptBytes(topic, part, bytes, record.headers);
      return plain instanceof Promise ? plain.catch((error) => rethrow(error, part)) : plain;
    } catch (error) {
      return rethrow(error, part);
    }
  }

  private decryptBytes(
    topic: string,
    part: RecordPart,
    bytes: Buffer,
    headers: Content['headers'],
  ): Soon<Buffer> {
    if (headers.some(({ key }) => key.equals(ID_HEADERS[part])))
      return this.unlessRules(
        topic,
        part,
        bytes,
        'its schema is named in a header, which is not read',
      );
    const id = schemaIdOf(bytes);
    // No registry gives out the id 0, while binary keys often start with five zero bytes.
    if (id === undefined || (id === 0 && part === 'key')) return bytes;
    const found =
      part === 'key'
        ? this.schemas.likelyKeys.of(topic, id, bytes)
        : this.schemas.get(topic, part, id);
    return then(found, (schema) => {
      if (!schema) return this.unlessRules(topic, part, bytes, 'its schema is not known');
      // A schema that is unknown, in doubt or invalid throws the reason here.
      if (!schema.source) schema.select(bytes);
      return then(this.decryptorOf(topic, part, schema), (decrypt) => decrypt(bytes));
    });
  }

  private decryptorOf(topic: string, part: RecordPart, schema: ValueSchema): Soon<Decrypt> {
    const known = this.bySchema.get(schema);
    if (known) return known;
    const loading = this.load(this.useOf(topic, part, schema) as Use);
    this.bySchema.set(schema, loading);
    loading.then(
      (decrypt) => this.bySchema.set(schema, decrypt),
      // A rule that cannot be undone stays so, while an outage may pass.
      (error) => isErrorKind(error, 'damaged') || this.bySchema.delete(schema),
    );
    return loading;
  }

  private async load(use: Use): Promise<Decrypt> {
    const contracts = await this.contractsOf(use);
    const { sources, kms } = this;
    const list: ListKeys = async function* ({ kekName, algorithm }, version) {
      for (const source of sources)
        yield* source.keys(use, { kekName, algorithm: algorithm.name, version });
    };
    const place = sources.map(({ name }) => name).join(' and ');
    const decryptors = contracts.map((contract) =>
      schemaDecryptor(use.schema, contract, new DataKeys(list, kms, place)),
    );
    return anyOf(await Promise.all(decryptors));
  }

  /** The first source that has the schema decides its rules. */
  private async contractsOf(use: Use): Promise<Contract[]> {
    for (const source of this.sources) {
      const contracts = await source.contracts(use);
      if (contracts.length > 0) return encryptingContracts(contracts);
    }
    throw new TopickeepError('damaged', `the rules of schema ${use.id} are not known`);
  }

  private useOf(topic: string, part: RecordPart, { id, source }: ValueSchema): Use | undefined {
    return (
      source && {
        topic,
        name: `${topic}-${part}`,
        id,
        context: this.schemas.context,
        schema: source,
      }
    );
  }

  /** Bytes whose schema cannot be told pass as they are, unless the topic's subject encrypts. */
  private async unlessRules(
    topic: string,
    part: RecordPart,
    bytes: Buffer,
    why: string,
  ): Promise<Buffer> {
    const name = `${topic}-${part}`;
    let verdict = this.verdicts.get(name);
    if (!verdict || Date.now() > verdict.until) {
      verdict = { hasRules: await this.hasRules(topic, part), until: Date.now() + VERDICT_KEPT_MS };
      this.verdicts.set(name, verdict);
    }
    if (verdict.hasRules) throw new TopickeepError('damaged', why);
    return bytes;
  }

  private async hasRules(topic: string, part: RecordPart): Promise<boolean> {
    for (const id of await this.schemas.versionIds(topic, part)) {
      const use = this.useOf(topic, part, await this.schemas.get(topic, part, id));
      if (use && (await this.contractsOf(use)).length > 0) return true;
    }
    return false;
  }
}

function then<T, R>(value: Soon<T>, next: (value: T) => Soon<R>): Soon<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

function rethrow(error: unknown, part: RecordPart): never {
  if (!isErrorKind(error, 'damaged')) throw error;
  throw new TopickeepError('damaged', `the ${part} cannot be decrypted: ${error.message}`);
}
