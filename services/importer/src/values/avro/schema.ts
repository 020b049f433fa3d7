import { createHash } from 'node:crypto';
import type { Branch } from './forms.ts';

const AVRO_NAME = /^[A-Za-z_]\w*$/;

/** The types as which Avro reads a value that was written as another. */
const PROMOTIONS: Record<string, string[]> = {
  int: ['long', 'float', 'double'],
  long: ['float', 'double'],
  float: ['double'],
};

export interface RecordSchema {
  type: 'record';
  name: string;
  fields: { name: string; doc?: string; type: Branch[]; default: null }[];
}

/**
 * Every field may be null and has null as its default, so that a column can be added, dropped or
 * made NOT NULL under any compatibility setting.
 */
export function recordSchema(
  topic: string,
  columns: { name: string; branches: Branch[] }[],
): RecordSchema {
  const names = columns.map(({ name }) => avroName(name));
  const fields = columns.map(({ name, branches }, at) => {
    const type = ['null', ...branches];
    if (AVRO_NAME.test(name)) return { name, type, default: null };
    const spelt = names[at] as string;
    const isShared = names.indexOf(spelt) !== names.lastIndexOf(spelt);
    return { name: isShared ? `${spelt}_${digest(name)}` : spelt, doc: name, type, default: null };
  });
  // A topic may be called `string` or `int`, which a record may not.
  return { type: 'record', name: `${avroName(topic)}_row`, fields };
}

/** Adds to each field the earlier types that it could not read. They go last, so the bytes stay. */
export function withEarlierTypes(
  schema: RecordSchema,
  earlier: Partial<RecordSchema>,
): RecordSchema {
  const before = new Map(earlier.fields?.map(({ name, type }) => [name, type]));
  const fields = schema.fields.map((field) => ({
    ...field,
    type: widened(field.type, before.get(field.name) ?? []),
  }));
  return { ...schema, fields };
}

function widened(union: Branch[], earlierType: Branch | Branch[]): Branch[] {
  const earlier = [earlierType].flat();
  const kept = union.map((branch) => {
    if (typeof branch === 'string' || !branch.items) return branch;
    const array = earlier.find((one) => typeOf(one) === 'array') as typeof branch | undefined;
    return { ...branch, items: widened(branch.items, array?.items ?? []) };
  });
  const isRead = (type: string): boolean =>
    union.map(typeOf).some((own) => own === type || PROMOTIONS[type]?.includes(own));
  return [...kept, ...earlier.filter((branch) => !isRead(typeOf(branch)))];
}

function typeOf(branch: Branch): string {
  return typeof branch === 'string' ? branch : branch.type;
}

/** A sign becomes `_`. A letter outside ASCII is spelt by its code, so that names stay apart. */
function avroName(name: string): string {
  const spell = (sign: string): string => {
    const code = sign.codePointAt(0) ?? 0;
    return code < 0x80 ? '_' : `_u${code.toString(16).padStart(4, '0')}`;
  };
  return name.replace(/\W/gu, spell).replace(/^(?=\d|$)/, '_');
}

function digest(name: string): string {
  return createHash('sha256').update(name).digest('hex').slice(0, 6);
}
