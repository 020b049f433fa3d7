/** Reads values in the registry's wire format: a zero byte, a schema id, and the payload. */
import type { SchemaRecord } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import { avroType, columnsOf, type Column } from './avro-types.ts';
import { parseJson } from './exact-json.ts';
import { bodyOf, type SchemaBody } from './read-registry.ts';
import { subjectPath, type Registry } from './registry.ts';
import { placeOf } from './select-schemas.ts';

const HEADER_BYTES = 5;
/** Rubbish can name any id, and each must not cost memory for good. */
const SCHEMAS_KEPT = 10_000;

export interface SchemaSource {
  byId(id: number): Promise<SchemaBody | undefined>;
  byPlace(place: { subject: string; version: number }): Promise<SchemaBody | undefined>;
}

export interface ValueSchema {
  id: number;
  /** Set for an Avro record. */
  columns: Column[] | undefined;
  /** Throws `damaged`, with no part of the value in the message. */
  decode(value: Buffer): unknown;
}

export function registrySource(registry: Registry): SchemaSource {
  const find = async (path: string): Promise<SchemaBody | undefined> => {
    const found = await registry.find<SchemaBody>(path);
    return found && bodyOf(found);
  };
  return {
    byId: (id) => find(`/schemas/ids/${id}`),
    byPlace: ({ subject, version }) =>
      find(`${subjectPath('subjects', subject)}/versions/${version}?deleted=true`),
  };
}

export function archiveSource({ versions }: SchemaRecord): SchemaSource {
  return {
    byId: async (id) => versions.find((one) => one.id === id),
    byPlace: async (place) => versions.find((one) => placeOf(one) === placeOf(place)),
  };
}

/** Undefined if the value is not in the wire format. */
export function schemaIdOf(value: Buffer): number | undefined {
  return value.length >= HEADER_BYTES && value[0] === 0 ? value.readUInt32BE(1) : undefined;
}

export class ValueSchemas {
  private readonly source: SchemaSource;
  private readonly known = new Map<number, ValueSchema>();

  constructor(source: SchemaSource) {
    this.source = source;
  }

  /** A schema that is unknown or unusable is given too, and fails each value. An outage throws. */
  get(id: number): ValueSchema | Promise<ValueSchema> {
    return this.known.get(id) ?? this.load(id);
  }

  private async load(id: number): Promise<ValueSchema> {
    const body = await this.source.byId(id);
    if (!body) return failing(id, 'is not known');
    const referenced = await this.referencesOf(body, new Map());
    if (this.known.size >= SCHEMAS_KEPT) this.known.clear();
    const schema = compile(id, body, [...referenced.values()]);
    this.known.set(id, schema);
    return schema;
  }

  private async referencesOf(
    body: SchemaBody,
    found: Map<string, string>,
  ): Promise<Map<string, string>> {
    for (const reference of body.schemaType === 'AVRO' ? body.references : []) {
      const inner = found.has(reference.name) ? undefined : await this.source.byPlace(reference);
      if (!inner) continue;
      found.set(reference.name, inner.schema);
      await this.referencesOf(inner, found);
      // It moves behind those that it names.
      found.delete(reference.name);
      found.set(reference.name, inner.schema);
    }
    return found;
  }
}

function compile(
  id: number,
  { schemaType, schema }: SchemaBody,
  referenced: string[],
): ValueSchema {
  const guarded = (
    columns: Column[] | undefined,
    read: (payload: Buffer) => unknown,
  ): ValueSchema => ({
    id,
    columns,
    decode(value) {
      try {
        return read(value.subarray(HEADER_BYTES));
      } catch {
        throw new TopickeepError('damaged', `the value does not fit schema ${id}`);
      }
    },
  });
  if (schemaType === 'JSON') return guarded(undefined, (payload) => parseJson(payload.toString()));
  if (schemaType !== 'AVRO') return failing(id, `is ${schemaType}, which cannot be decoded`);
  try {
    const parsed: unknown = JSON.parse(schema);
    const type = avroType(
      parsed,
      referenced.map((text): unknown => JSON.parse(text)),
    );
    // Confluent's serializers write a value of type bytes bare, without its length.
    return guarded(columnsOf(parsed), (payload) =>
      type.typeName === 'bytes' ? payload : type.fromBuffer(payload),
    );
  } catch (error) {
    return failing(id, `is not valid Avro: ${(error as Error).message.slice(0, 200)}`);
  }
}

function failing(id: number, why: string): ValueSchema {
  const decode = (): never => {
    throw new TopickeepError('damaged', `schema ${id} ${why}`);
  };
  return { id, columns: undefined, decode };
}
