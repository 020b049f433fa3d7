/** Races `import --once` against a bare cursor on one table. */
import { join } from 'node:path';
import type pg from 'pg';
import { Child, startTopickeep, type KafkaClient } from '../../index.ts';
import { median, Meter } from '../meter.ts';

export interface Site {
  kafka: KafkaClient;
  url: string;
  client: pg.Client;
}

export interface ImportResult {
  rows: number;
  /** Medians. The import's time includes its start; a cursor's does not. */
  cursorPerSecond: number;
  textCursorPerSecond: number;
  importPerSecond: number;
  percentOfCursor: number;
  peakMb: number;
}

export async function measure(
  site: Site,
  rows: number,
  runs: number,
  flags: string[],
): Promise<ImportResult> {
  const table = await createTable(site.client, rows);
  const [parsed, text, ours, peaks]: [number[], number[], number[], number[]] = [[], [], [], []];
  for (let run = 0; run <= runs; run++) {
    const parsedSeconds = await readBare(site.url, table, rows, 'parsed');
    const textSeconds = await readBare(site.url, table, rows, 'text');
    const { seconds, peakBytes } = await importOnce(site, table, rows, [
      `--topic-prefix=run${run}.`,
      ...flags,
    ]);
    peaks.push(peakBytes);
    if (run === 0) continue;
    parsed.push(rows / parsedSeconds);
    text.push(rows / textSeconds);
    ours.push(rows / seconds);
  }
  await site.client.query(`DROP TABLE ${table}`);
  return {
    rows,
    cursorPerSecond: Math.round(median(parsed)),
    textCursorPerSecond: Math.round(median(text)),
    importPerSecond: Math.round(median(ours)),
    percentOfCursor: Math.round((100 * median(ours)) / median(parsed)),
    peakMb: Math.round(Math.max(...peaks) / 1e6),
  };
}

/** A row is about 200 bytes of JSON. */
async function createTable(client: pg.Client, rows: number): Promise<string> {
  const table = `orders_${rows}`;
  await client.query(`CREATE UNLOGGED TABLE ${table} AS
    SELECT n::bigint AS id, n % 50000 AS customer, (n % 100000 / 100.0)::numeric(12, 2) AS amount,
      n % 3 = 0 AS is_paid, 'user' || n % 50000 || '@example.com' AS email, md5(n::text) AS note,
      timestamptz '2026-01-01' + n * interval '1001 microseconds' AS updated_at
    FROM generate_series(1, ${rows}) AS n;
    ALTER TABLE ${table} ADD PRIMARY KEY (id)`);
  await client.query(`VACUUM ANALYZE ${table}`);
  return table;
}

async function readBare(url: string, table: string, rows: number, form: string): Promise<number> {
  const args = [join(import.meta.dirname, 'bare-cursor.ts'), url, table, String(rows), form];
  const { status, stdout, output } = await new Child(process.execPath, args).exited;
  if (status !== 0) throw new Error(`The bare cursor failed:\n${output}`);
  return Number(stdout);
}

async function importOnce(
  { kafka, url }: Site,
  table: string,
  rows: number,
  flags: string[],
): Promise<{ seconds: number; peakBytes: number }> {
  const from = ['--from', url, '--tables', table, '--incrementing-column=id', '--key-column=id'];
  const meter = new Meter();
  await meter.finish(
    startTopickeep(['import', '--once', '--brokers', kafka.brokers, ...from, ...flags]),
  );
  const usage = meter.stop();
  const topic = (await kafka.listTopics()).find((name) => name.endsWith(`.${table}`)) ?? table;
  const found = (await kafka.endOffsets(topic)).reduce((sum, end) => sum + end, 0);
  if (found !== rows) throw new Error(`${topic} holds ${found} records, and not ${rows}`);
  await kafka.deleteTopic(topic);
  return usage;
}
