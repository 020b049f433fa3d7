import { doubleText, floatText } from '@topickeep/schemas';
import mysql from 'mysql2';
import type { Reading } from '../readings.ts';
import { binaryCell, type ValueKind } from '../value-kind.ts';

const { Types } = mysql;
const [NOT_NULL, UNSIGNED, ENUM_OR_SET] = [0x1, 0x20, 0x900];
const BINARY_CHARACTER_SET = 63;

/** Only a table's column is taken to be NOT NULL, as a query's may be from an outer join. */
export function readingOf(field: mysql.FieldPacket, isTable: boolean): Reading {
  const flags = field.flags as number;
  const column = { name: field.name, isNullable: !isTable || !(flags & NOT_NULL) };
  const as = (
    kind: ValueKind,
    toCell: Reading['toCell'] = String,
    nativeType?: string,
  ): Reading => ({
    column: { ...column, kind, ...(nativeType && { nativeType }) },
    toCell,
  });
  const { columnLength = 0, decimals: scale } = field;
  switch (field.columnType) {
    case Types.TINY:
    case Types.SHORT:
    case Types.INT24:
    case Types.YEAR:
      return as({ type: 'int' });
    case Types.LONG:
      return as({ type: flags & UNSIGNED ? 'long' : 'int' });
    case Types.LONGLONG:
      return as({ type: flags & UNSIGNED ? 'unsigned-long' : 'long' });
    case Types.FLOAT:
      return as({ type: 'float' }, floatText);
    case Types.DOUBLE:
      return as({ type: 'double' }, doubleText);
    case Types.NEWDECIMAL: {
      // The length counts the point and the sign. ZEROFILL pads the digits to it.
      const precision = columnLength - (scale > 0 ? 1 : 0) - (flags & UNSIGNED ? 0 : 1);
      return as({ type: 'decimal', precision, scale }, (text: string) =>
        text.replace(/^0+(?=\d)/, ''),
      );
    }
    case Types.DATE:
      return as({ type: 'date' });
    case Types.TIME:
      return as({ type: 'time' });
    case Types.DATETIME:
      return as({ type: 'local-timestamp' });
    case Types.TIMESTAMP:
      return as({ type: 'timestamp' }, (text: string) => `${text}+00`);
    case Types.JSON:
      return as({ type: 'json' });
    case Types.BIT:
      return as({ type: 'text' }, (bytes: Buffer) => bitsOf(bytes, columnLength), 'bit');
    case Types.NULL:
      return as({ type: 'text' });
    default:
      if (field.characterSet === BINARY_CHARACTER_SET) return as({ type: 'binary' }, binaryCell);
      return as({ type: 'text' }, String, flags & ENUM_OR_SET ? 'enum' : undefined);
  }
}

function bitsOf(bytes: Buffer, count: number): string {
  return BigInt(`0x0${bytes.toString('hex')}`)
    .toString(2)
    .padStart(count, '0');
}
