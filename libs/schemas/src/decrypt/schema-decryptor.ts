/** Decrypts the keys or values that name one schema. */
import { TopickeepError } from '@topickeep/runtime';
import { Cursor } from '../decode/cursor.ts';
import type { FoundSchema } from '../decode/find-schema.ts';
import { HEADER_BYTES } from '../decode/value-schema.ts';
import { KeyPending, type DataKeys } from './keys/data-keys.ts';
import { rulesOf, type Contract } from './rules.ts';
import { rulesByField } from './tags.ts';
import { undoOf, type Undo } from './undo.ts';
import { avroWalk } from './walk/avro.ts';
import { jsonWalk } from './walk/json.ts';
import type { UndoFor, Walk } from './walk/walk.ts';

/** A schema that refers to itself has paths without end. */
const FIELDS_KEPT = 10_000;

/** Takes and gives the wire format. Returns a promise only while a key is fetched. */
export type Decrypt = (bytes: Buffer) => Buffer | Promise<Buffer>;

/** Splits off what no rule touches, and gives the walk of the payload that follows it. */
type Framing = (bytes: Buffer) => { start: number; walk: Walk };

export async function schemaDecryptor(
  schema: FoundSchema,
  contract: Contract,
  keys: DataKeys,
): Promise<Decrypt> {
  const { payload, fields } = rulesOf(contract);
  const undoPayload = undoOf(payload, keys, 'the payload');
  const rulesAt = rulesByField(fields, contract);
  const framing = await framingOf(
    schema,
    remembering((field) => {
      const rules = rulesAt(field);
      return rules.length > 0 ? undoOf(rules, keys, `the field ${field.names[0]}`) : undefined;
    }),
  );
  return withKeys(keys, (bytes) => {
    try {
      const { start, walk } = framing(bytes);
      const inner = undoPayload(bytes.subarray(start), false);
      return Buffer.concat([bytes.subarray(0, start), fields.length > 0 ? walk(inner) : inner]);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new TopickeepError('damaged', 'it does not fit its schema');
    }
  });
}

export async function framingOf(found: FoundSchema, undoFor: UndoFor): Promise<Framing> {
  const { schemaType, schema, referenced, referenceNames } = found;
  if (schemaType !== 'PROTOBUF') {
    const byName = new Map(referenced.map((text, at) => [referenceNames[at] ?? '', text]));
    const walk =
      schemaType === 'AVRO'
        ? avroWalk(schema, referenced, undoFor)
        : jsonWalk(schema, byName, undoFor);
    return () => ({ start: HEADER_BYTES, walk });
  }
  const { protobufWalks } = await import('./walk/protobuf.ts');
  const { readIndexes } = await import('../decode/protobuf/reader.ts');
  const walkOf = protobufWalks(schema, referenced, undoFor);
  return (bytes) => {
    const cursor = new Cursor(bytes.subarray(HEADER_BYTES));
    const walk = walkOf(readIndexes(cursor));
    return { start: bytes.length - cursor.left, walk };
  };
}

/** JSON is walked by its values, so it asks about the same fields again for each record. */
export function remembering(undoFor: UndoFor): UndoFor {
  const known = new Map<string, Undo | undefined>();
  return (field) => {
    const name = JSON.stringify(field);
    if (known.size >= FIELDS_KEPT) known.clear();
    if (!known.has(name)) known.set(name, undoFor(field));
    return known.get(name);
  };
}

/** Repeats a walk until it has its keys. A failure is tried once more, as keys may have been added. */
function withKeys(keys: DataKeys, walk: Walk): Decrypt {
  const attempt = (bytes: Buffer, isFresh: boolean): Buffer | Promise<Buffer> => {
    try {
      return walk(bytes);
    } catch (error) {
      if (error instanceof KeyPending) return error.done.then(() => attempt(bytes, isFresh));
      if (isFresh || !keys.forget()) throw error;
      return attempt(bytes, true);
    }
  };
  return (bytes) => attempt(bytes, false);
}
