/** An export reads each row before it writes to a table that it has not just created. */
import { HBaseTables } from '../../client/hbase-tables.ts';
import { startHBase } from '../../servers/hbase.ts';
import type { BenchSink } from './measure.ts';
import { tableBench } from './tables.ts';

export async function start(): Promise<BenchSink> {
  const server = await startHBase();
  const tables = new HBaseTables(server.port);
  const prepare = (topic: string): Promise<void> => tables.create(topic, { [topic]: null });
  return { ...tableBench(tables, server), prepare };
}
