import type { FieldDef } from 'pg';
import type { Column } from '../database.ts';
import type { ValueKind } from '../value-kind.ts';
import type { Connection } from './connection.ts';

const [MONEY, NUMERIC] = [790, 1700];
const MONEY_DIGITS = 19;

/** By the type's OID. Other types arrive as their text. */
const KINDS: Record<number, Exclude<ValueKind['type'], 'array'>> = {
  16: 'boolean',
  17: 'binary',
  20: 'long',
  21: 'int',
  23: 'int',
  26: 'long',
  114: 'json',
  700: 'float',
  701: 'double',
  1082: 'date',
  1083: 'time',
  1114: 'local-timestamp',
  1184: 'timestamp',
  2950: 'uuid',
  3802: 'json',
};

/** For each of some types that is an array, the type of its items, beneath any domains. */
const ITEM_TYPES = `
  WITH RECURSIVE items (array_type, item, modifier) AS (
      SELECT typarray, oid, -1 FROM pg_catalog.pg_type
      WHERE typarray = ANY ($1::oid[]) AND typdelim = ','
    UNION ALL
      SELECT array_type, typbasetype, typtypmod FROM items JOIN pg_catalog.pg_type ON oid = item
      WHERE typtype = 'd')
  SELECT array_type, item, modifier FROM items JOIN pg_catalog.pg_type ON oid = item
  WHERE typtype <> 'd'`;

/** The server describes a domain as its base type already. `moneyScale` is that of its currency. */
export async function columnsOf(
  connection: Connection,
  fields: FieldDef[],
  notNull: Set<string>,
  moneyScale: number,
): Promise<Column[]> {
  const unknown = fields.map(({ dataTypeID }) => dataTypeID).filter((oid) => !KINDS[oid]);
  const { rows } = await connection.query(ITEM_TYPES, [`{${unknown.join()}}`]);
  const arrays = new Map(rows.map(([array, ...item]) => [Number(array), item.map(Number)]));
  return fields.map(({ name, dataTypeID: oid, dataTypeModifier: modifier }): Column => {
    const column = { name, isNullable: !notNull.has(name) };
    if (oid === MONEY) {
      const kind = { type: 'decimal', precision: MONEY_DIGITS, scale: moneyScale } as const;
      return { ...column, kind, nativeType: 'money' };
    }
    const [item, itemModifier = -1] = arrays.get(oid) ?? [];
    if (item === undefined) return { ...column, kind: kindOf(oid, modifier) };
    const items = kindOf(item, Math.max(modifier, itemModifier));
    return { ...column, kind: { type: 'array', items } };
  });
}

function kindOf(oid: number, modifier: number): ValueKind {
  if (oid !== NUMERIC || modifier < 0)
    return { type: oid === NUMERIC ? 'decimal' : (KINDS[oid] ?? 'text') };
  // The modifier, less 4, has the precision in its upper half and the scale in 11 signed bits.
  const packed = modifier - 4;
  return { type: 'decimal', precision: packed >> 16, scale: (packed << 21) >> 21 };
}

/** Turns an amount as the server's locale spells it, such as `-$1,234.50`, into a decimal. */
export function moneyText(spelt: string, scale: number): string {
  const digits = spelt.replace(/\D/g, '').padStart(scale + 1, '0');
  const point = digits.length - scale;
  const amount = scale > 0 ? `${digits.slice(0, point)}.${digits.slice(point)}` : digits;
  return /[-(]/.test(spelt) ? `-${amount}` : amount;
}
