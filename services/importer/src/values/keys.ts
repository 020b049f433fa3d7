import { usageError } from '@topickeep/runtime';
import { findColumn } from '../sql/columns.ts';
import type { Column, Row } from '../sql/database.ts';
import { bytesOf } from '../sql/value-kind.ts';
import { jsonEncoder, textOf } from './json.ts';
import type { TextWriter } from './text-writer.ts';

/** Finds the columns of `--key-column`. A name that has a comma wins over a list. */
export function keyColumnsOf(topic: string, columns: Column[], typed: string): Column[] {
  const names = findColumn(columns, typed) ? [typed] : typed.split(',').map((one) => one.trim());
  return names.map((name) => {
    const column = findColumn(columns, name);
    if (column) return column;
    const known = columns.map((one) => JSON.stringify(one.name)).join(', ');
    throw usageError(
      `The rows for ${topic} have no column ${JSON.stringify(name)}`,
      `Give --key-column one of ${known}.`,
    );
  });
}

/** One column gives its text, or its bytes if it is binary. Several give a JSON object. */
export function keyEncoder(
  columns: Column[],
  keyColumns: Column[],
  out: TextWriter,
): (row: Row) => Buffer | null {
  const places = keyColumns.map((column) => columns.indexOf(column));
  const [only] = keyColumns;
  if (!only) return () => null;
  if (keyColumns.length > 1) {
    const encode = jsonEncoder(keyColumns, out);
    return (row) => encode(places.map((at) => row[at] ?? null));
  }
  const [at, text] = [columns.indexOf(only), textOf(only.kind)];
  return (row) => {
    const cell = row[at] ?? null;
    if (cell === null) return null;
    if (only.kind.type === 'binary') return bytesOf(cell);
    out.text(text(cell));
    return out.take();
  };
}
