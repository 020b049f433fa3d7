/** Compiles a registry's schema into a decoder of the keys or values that name it. */
import { TopickeepError } from '@topickeep/runtime';
import { flatColumnsOf } from './avro/flat-columns.ts';
import { avroReader } from './avro/reader.ts';
import { jsonOf } from './datum.ts';
import { JsonText } from './exact-json.ts';
import type { FoundSchema } from './find-schema.ts';
import { jsonSchemaReader, readJson } from './json-schema/reader.ts';
import type { ProtobufReaders } from './protobuf/reader.ts';
import { JSON_TYPE, type Field, type PayloadReader, type ValueType } from './value-types.ts';

export const HEADER_BYTES = 5;

/** Its functions take a whole key or value. They throw `damaged`, and never quote the bytes. */
export interface ValueSchema {
  id: number;
  /** The full name of a record or a message. */
  name?: string;
  /** A JSON Schema's title, which stands for its name in a subject. */
  title?: string;
  /** Only for Protobuf, where one id has several messages: the indexes of this one, such as `1.0`. */
  message?: string;
  type: ValueType;
  /** Gives the schema to read these bytes with: for Protobuf that of their message, or else this. */
  select(bytes: Buffer): ValueSchema;
  /** Only for Protobuf: gives another message of this id by its `message`. */
  messageAt?(message: string): ValueSchema | undefined;
  /** Gives a cell of `type`. */
  read(bytes: Buffer): unknown;
  /** Gives what `cat` prints with `toJson`. For Avro those are plain values, without logical types. */
  decode(bytes: Buffer): unknown;
  /**
   * How a lake with flat columns holds the values that `decode` gives: in `columns`, or else whole
   * as JSON. Protobuf has no such form.
   */
  flat?: { columns?: Field[] };
  /** What this was compiled from. A schema that is unknown, in doubt or invalid has nothing here. */
  source?: FoundSchema;
}

const FORMATS: Record<string, string> = { AVRO: 'Avro', JSON: 'JSON Schema', PROTOBUF: 'Protobuf' };

export async function compile(id: number, found: FoundSchema): Promise<ValueSchema> {
  const { schemaType, schema, referenced, referenceNames } = found;
  try {
    if (schemaType === 'AVRO') {
      const plain = avroReader(schema, referenced, true);
      const flatColumns = flatColumnsOf(schema);
      return {
        ...schemaOf(id, avroReader(schema, referenced), plain.read),
        flat: { columns: flatColumns },
        source: found,
      };
    }
    if (schemaType === 'JSON') {
      const byName = new Map(referenced.map((text, at) => [referenceNames[at] ?? '', text]));
      return {
        ...schemaOf(id, jsonSchemaReader(schema, byName), readJson),
        flat: {},
        source: found,
      };
    }
    if (schemaType === 'PROTOBUF') {
      const { protobufReaders } = await import('./protobuf/reader.ts');
      return { ...protobufSchema(id, protobufReaders(schema, referenced)), source: found };
    }
    return failing(id, `is ${schemaType}, which cannot be decoded`);
  } catch (error) {
    const why = (error as Error).message.slice(0, 200);
    return failing(id, `is not valid ${FORMATS[schemaType]}: ${why}`);
  }
}

/** Makes a schema that refuses all bytes. `why` follows "schema 7". */
export function failing(id: number, why: string): ValueSchema {
  const refuse = (): never => {
    throw new TopickeepError('damaged', `schema ${id} ${why}`);
  };
  return { id, type: JSON_TYPE, select: refuse, read: refuse, decode: refuse };
}

/** Stands for the first message, and decodes any. */
function protobufSchema(id: number, { messages, indexesOf }: ProtobufReaders): ValueSchema {
  const schemas = new Map<string, ValueSchema>();
  const select = guarded(id, (payload) => {
    const schema = schemas.get(indexesOf(payload));
    if (!schema) throw new RangeError('The schema has no such message');
    return schema;
  });
  for (const [message, reader] of messages) {
    const printed = (payload: Buffer): JsonText =>
      new JsonText(jsonOf({ type: reader.type, cell: reader.read(payload) }));
    schemas.set(message, { ...schemaOf(id, reader, printed), message, select });
  }
  const first = schemas.get('0');
  if (!first) throw new Error('it has no message');
  return {
    ...first,
    messageAt: (message) => schemas.get(message),
    decode: (bytes) => select(bytes).decode(bytes),
  };
}

function schemaOf(id: number, reader: PayloadReader, decode: PayloadReader['read']): ValueSchema {
  return {
    id,
    name: reader.name,
    title: reader.title,
    type: reader.type,
    select() {
      return this;
    },
    read: guarded(id, reader.read),
    decode: guarded(id, decode),
  };
}

function guarded<T>(id: number, read: (payload: Buffer) => T): (bytes: Buffer) => T {
  return (bytes) => {
    try {
      return read(bytes.subarray(HEADER_BYTES));
    } catch {
      throw new TopickeepError('damaged', `the value does not fit schema ${id}`);
    }
  };
}
