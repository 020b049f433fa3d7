import type { ValueType } from '@topickeep/schemas';
import { bytesOf, type ValueKind } from '../../sql/value-kind.ts';
import { parseArray } from '../arrays.ts';
import { epochDays, epochMicros, microsOfDay } from '../times.ts';

const UNSIGNED_LONG_DIGITS = 20;
/** A whole number of this many characters is exact as a double, even when it is doubled. */
const SAFE_DIGITS = 15;

/** One type of a union in an Avro schema. */
export type Branch = string | { type: string; items?: Branch[]; [property: string]: unknown };

/** How a kind of value is written in Avro. */
export interface Form {
  schema: Branch;
  /** What the writer takes the value for. */
  type: ValueType;
  /** Gives the value for the writer, or undefined if the Avro type has no room for the cell. */
  parse(cell: string): unknown;
  /** Whether every cell has room. */
  isTotal: boolean;
}

const STRING = plain('string', (cell) => cell);

export function formOf(kind: ValueKind): Form {
  switch (kind.type) {
    case 'boolean':
      return plain('boolean', (cell) => cell === 't');
    case 'int':
    case 'float':
    case 'double':
      return plain(kind.type, Number);
    case 'long':
      return plain('long', (cell) => (cell.length <= SAFE_DIGITS ? Number(cell) : BigInt(cell)));
    case 'unsigned-long':
      return decimal(UNSIGNED_LONG_DIGITS, 0);
    case 'decimal':
      return kind.precision === undefined ? STRING : decimal(kind.precision, kind.scale ?? 0);
    case 'binary':
      return plain('bytes', bytesOf);
    case 'uuid':
      return { ...STRING, schema: { type: 'string', logicalType: 'uuid' } };
    case 'date':
      return logical('int', 'date', epochDays);
    case 'time':
      return logical('long', 'time-micros', microsOfDay);
    case 'timestamp':
    case 'local-timestamp':
      return logical('long', `${kind.type}-micros`, epochMicros);
    case 'array':
      return array(formOf(kind.items));
    default:
      return STRING;
  }
}

type Primitive = 'boolean' | 'int' | 'long' | 'float' | 'double' | 'string' | 'bytes';

function plain(kind: Primitive, parse: Form['parse']): Form {
  return { schema: kind, type: { kind }, parse, isTotal: true };
}

function logical(kind: Primitive, logicalType: string, parse: Form['parse']): Form {
  return { schema: { type: kind, logicalType }, type: { kind }, parse, isTotal: false };
}

/** Avro's scale is from 0 to the precision. PostgreSQL's may be negative, or above it. */
function decimal(declaredPrecision: number, declaredScale: number): Form {
  const scale = Math.max(declaredScale, 0);
  const precision = Math.max(declaredPrecision - Math.min(declaredScale, 0), scale);
  const limit = 10n ** BigInt(precision);
  const parse = (cell: string): bigint | undefined => {
    const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d+))?$/.exec(cell) ?? [];
    if (whole === undefined || fraction.length > scale) return undefined;
    const unscaled = BigInt(whole + fraction.padEnd(scale, '0'));
    return unscaled < limit && unscaled > -limit ? unscaled : undefined;
  };
  const schema = { type: 'bytes', logicalType: 'decimal', precision, scale };
  return { schema, type: { kind: 'decimal', precision, scale }, parse, isTotal: false };
}

/** A column's type does not say how many dimensions its arrays have. Avro's have room for one. */
function array(item: Form): Form {
  const parse = (cell: string): unknown[] | undefined => {
    const items = parseArray(cell)?.map((one) => {
      if (Array.isArray(one)) return undefined;
      return one === null ? null : item.parse(one);
    });
    return items?.includes(undefined) ? undefined : items;
  };
  const schema = { type: 'array', items: ['null', item.schema] };
  return { schema, type: { kind: 'array', items: item.type }, parse, isTotal: false };
}
