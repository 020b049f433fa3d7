/** Spells rows as JSON, in the forms that `export` gives the same types. */
import type { Column, Row } from '../sql/database.ts';
import { bytesOf, type ValueKind } from '../sql/value-kind.ts';
import { parseArray, type Items } from './arrays.ts';
import type { TextWriter } from './text-writer.ts';
import { isoDate, isoTime } from './times.ts';

type Spell = (cell: string) => string;
type Write = (out: TextWriter, cell: string) => void;

const [QUOTE, T, Z] = [0x22, 0x54, 0x5a];
/** A timestamp that is surely on the calendar, and is ISO 8601 but for its `T`, zeros and `Z`. */
const ORDINARY_TIMESTAMP = /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8]) [\d:.]+(?:\+00)?$/;
const WHOLE_SECONDS = '2026-01-31 23:59:59'.length;

export function jsonEncoder(columns: Column[], out: TextWriter): (row: Row) => Buffer {
  const fields = columns.map(({ name, kind }, at) => ({
    start: Buffer.from(`${at > 0 ? ',' : ''}${JSON.stringify(name)}:`),
    write: writerOf(kind),
  }));
  return (row) => {
    out.ascii('{');
    let at = 0;
    for (const { start, write } of fields) {
      const cell = row[at++] ?? null;
      out.bytes(start);
      if (cell === null) out.ascii('null');
      else write(out, cell);
    }
    out.ascii('}');
    return out.take();
  };
}

/** Gives a value as plain text: its JSON, without the quotes of a string. */
export function textOf(kind: ValueKind): Spell {
  switch (kind.type) {
    case 'boolean':
      return (cell) => (cell === 't' ? 'true' : 'false');
    case 'binary':
      return (cell) => bytesOf(cell).toString('base64');
    case 'time':
      return (cell) => isoTime(cell) ?? cell;
    case 'date':
    case 'local-timestamp':
    case 'timestamp':
      return (cell) => isoDate(cell) ?? cell;
    case 'array':
      return jsonOf(kind);
    default:
      return (cell) => cell;
  }
}

/** Writes what `jsonOf` spells. For the commonest kinds, it makes no string on the way. */
function writerOf(kind: ValueKind): Write {
  const json = jsonOf(kind);
  const general: Write = (out, cell) => out.text(json(cell));
  switch (kind.type) {
    case 'text':
    case 'uuid':
    case 'decimal':
      return (out, cell) => out.jsonString(cell);
    case 'local-timestamp':
    case 'timestamp':
      return (out, cell) => (ORDINARY_TIMESTAMP.test(cell) ? writeTimestamp : general)(out, cell);
    default:
      return general;
  }
}

function writeTimestamp(out: TextWriter, cell: string): void {
  const hasZone = cell.endsWith('+00');
  const end = cell.length - (hasZone ? 3 : 0);
  out.byte(QUOTE);
  out.ascii(cell, 0, 10);
  out.byte(T);
  out.ascii(cell, 11, end);
  out.ascii('.000000', end - WHOLE_SECONDS);
  if (hasZone) out.byte(Z);
  out.byte(QUOTE);
}

function jsonOf(kind: ValueKind): Spell {
  if (kind.type === 'array') return arrayJson(jsonOf(kind.items));
  const text = textOf(kind);
  switch (kind.type) {
    case 'boolean':
    case 'int':
    case 'long':
    case 'unsigned-long':
      return text;
    case 'float':
    case 'double':
      return (cell) => (/\d/.test(cell) ? cell : `"${cell}"`);
    case 'json':
      // JSON has line breaks only between its tokens.
      return (cell) => cell.replace(/[\n\r]/g, ' ');
    case 'text':
      return JSON.stringify;
    default:
      return (cell) => `"${text(cell)}"`;
  }
}

function arrayJson(spell: Spell): Spell {
  const json = (item: Items[number]): string => {
    if (item === null) return 'null';
    return typeof item === 'string' ? spell(item) : `[${item.map(json).join()}]`;
  };
  return (cell) => {
    const items = parseArray(cell);
    return items ? json(items) : JSON.stringify(cell);
  };
}
