import type { Reading } from '../readings.ts';
import { binaryCell, type ValueKind } from '../value-kind.ts';
import type { ColumnDescription } from './driver.ts';

type Form = [kind: ValueKind, toCell?: Reading['toCell']];

/** Other types, such as intervals and periods, arrive as their text. */
const FORMS: Record<string, Form> = {
  BYTEINT: [{ type: 'int' }],
  SMALLINT: [{ type: 'int' }],
  INTEGER: [{ type: 'int' }],
  BIGINT: [{ type: 'long' }],
  FLOAT: [{ type: 'double' }],
  NUMBER: [{ type: 'decimal' }, decimalCell],
  // In a UTF-8 session the server pads a CHAR beyond its length.
  CHAR: [{ type: 'text' }, (text: string) => text.replace(/ +$/, '')],
  JSON: [{ type: 'json' }],
  DATE: [{ type: 'date' }],
  TIME: [{ type: 'time' }],
  TIMESTAMP: [{ type: 'local-timestamp' }],
  'TIMESTAMP WITH TIME ZONE': [{ type: 'timestamp' }, inUtc],
};

export function readingOf(
  description: ColumnDescription,
  typeName: string,
  isTable: boolean,
): Reading {
  const [kind, toCell = String] = formOf(description, typeName);
  const isNullable = !isTable || description[6] !== false;
  return { column: { name: description[0], kind, isNullable }, toCell };
}

function formOf([, typeCode, , , precision, scale]: ColumnDescription, typeName: string): Form {
  if (typeCode === 'Uint8Array') return [{ type: 'binary' }, binaryCell];
  if (typeName !== 'DECIMAL') return FORMS[typeName] ?? [{ type: 'text' }];
  return [{ type: 'decimal', precision: Number(precision), scale: Number(scale) }, decimalCell];
}

/** Teradata may spell decimals as `.5` and `5.`. */
function decimalCell(text: string): string {
  return text.replace(/^(-?)\./, '$10.').replace(/\.$/, '');
}

/** Each value has its own offset, whatever the session's zone. */
function inUtc(text: string): string {
  const [, date, minute, seconds, offset] = /^(\S+) (\d\d:\d\d)([:\d.]+)(.+)$/.exec(text) ?? [];
  const utc = new Date(`${date}T${minute}${offset}`).toISOString();
  return `${utc.slice(0, 10)} ${utc.slice(11, 16)}${seconds}+00`;
}
