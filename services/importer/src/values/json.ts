/** Spells rows as JSON, in the forms that `export` gives the same types. */
import type { Column, Row } from '../sql/database.ts';
import { bytesOf, type ValueKind } from '../sql/value-kind.ts';
import { parseArray, type Items } from './arrays.ts';
import { isoDate, isoTime } from './times.ts';

type Spell = (cell: string) => string;

export function jsonEncoder(columns: Column[]): (row: Row) => Buffer {
  const fields = columns.map(({ name, kind }, at) => ({
    start: `${at > 0 ? ',' : ''}${JSON.stringify(name)}:`,
    spell: jsonOf(kind),
  }));
  return (row) => {
    let [json, at] = ['{', 0];
    for (const { start, spell } of fields) {
      const cell = row[at++] ?? null;
      json += start + (cell === null ? 'null' : spell(cell));
    }
    return Buffer.from(`${json}}`);
  };
}

/** Gives a value as plain text: its JSON, without the quotes of a string. */
export function textOf(kind: ValueKind): Spell {
  switch (kind.type) {
    case 'boolean':
      return (cell) => String(cell === 't');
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
