import { openRegistry, type Session } from '@topickeep/host';
import { usageError } from '@topickeep/runtime';
import type { Column, Page, Row } from '../sql/database.ts';
import { jsonEncoder } from './json.ts';
import { keyColumnsOf, keyEncoder } from './keys.ts';
import type { ValueValues } from './options.ts';
import { TextWriter } from './text-writer.ts';

export type EncodeRow = (row: Row) => { key: Buffer | null; value: Buffer };

interface Format {
  forPage(topic: string, page: Page): Promise<(row: Row) => Buffer>;
}

export interface Encoder {
  /** Throws if rows with these columns cannot become records. It sends and registers nothing. */
  check(topic: string, columns: Column[]): void;
  /** Gives the encoder for the rows of this page. Call it for each page: its values may need another schema. */
  forPage(topic: string, page: Page): Promise<EncodeRow>;
}

export async function createEncoder(
  values: ValueValues,
  session: Pick<Session, 'signal'>,
): Promise<Encoder> {
  const { keyColumn } = values;
  const out = new TextWriter();
  const format = await openFormat(values, out, session.signal);
  const keyColumns = (topic: string, columns: Column[]): Column[] =>
    keyColumn === undefined ? [] : keyColumnsOf(topic, columns, keyColumn);
  return {
    check: (topic, columns) => void keyColumns(topic, columns),
    async forPage(topic, page) {
      const key = keyEncoder(page.columns, keyColumns(topic, page.columns), out);
      const value = await format.forPage(topic, page);
      return (row) => ({ key: key(row), value: value(row) });
    },
  };
}

async function openFormat(
  values: ValueValues,
  out: TextWriter,
  signal: AbortSignal,
): Promise<Format> {
  if (values.format === 'json')
    return { forPage: async (_, page) => jsonEncoder(page.columns, out) };
  const registry = await openRegistry(values);
  if (!registry)
    throw usageError('--format avro needs a schema registry', 'Give --schema-registry.');
  const { AvroValues } = await import('./avro/avro-values.ts');
  return new AvroValues(registry, signal);
}
