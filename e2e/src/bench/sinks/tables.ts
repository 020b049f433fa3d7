/** What the bare clients of HBase and Bigtable share. */
import type { StoredCell, Tables } from '../../client/tables.ts';
import type { BenchSink } from './measure.ts';

/** These are the limits of the two sinks. */
const [BATCH_ROWS, AT_ONCE] = [500, 4];

type BareRow = [key: string, cells: Record<string, Partial<StoredCell>>];

/** The bare client only puts cells. It erases none that an earlier value of the key has left. */
export function tableBench(
  tables: Tables & { putRows(table: string, rows: BareRow[]): Promise<void> },
  { port, stop }: { port: number; stop(): Promise<void> },
): BenchSink {
  const { args, env } = tables.access(port);
  return {
    args: () => [...args, '--create-tables'],
    env,
    async bare(topic, records) {
      const families = rowOf(topic, records[0] ?? { key: '', value: '{}' })[1];
      const names = [topic, ...Object.keys(families).map((column) => column.replace(/:.*/s, ''))];
      await tables.create(topic, Object.fromEntries(names.map((name) => [name, null])));
      let next = 0;
      const work = async (): Promise<void> => {
        while (next < records.length) {
          const batch = records.slice(next, (next += BATCH_ROWS));
          await tables.putRows(
            topic,
            batch.map((record) => rowOf(topic, record)),
          );
        }
      };
      await Promise.all(Array.from({ length: AT_ONCE }, work));
    },
    count: (topic) => tables.count(topic),
    // The emulator keeps every table in memory, and HBase would go on flushing it.
    drop: (topic) => tables.drop(topic),
    stop,
  };
}

function rowOf(topic: string, { key, value }: { key: string; value: string }): BareRow {
  const cells: BareRow[1] = {};
  const add = (column: string, field: unknown): void => {
    const text = typeof field === 'string' ? field : JSON.stringify(field);
    if (field !== null) cells[column] = { value: Buffer.from(text) };
  };
  for (const [name, field] of Object.entries(JSON.parse(value) as object)) {
    if (field?.constructor !== Object) add(`${topic}:${name}`, field);
    else for (const [inner, member] of Object.entries(field)) add(`${name}:${inner}`, member);
  }
  return [key, cells];
}
