import { parseArgs } from 'node:util';
import { startServers } from '../servers.ts';
import { measure, type BenchSink, type SinkResult } from './measure.ts';

/** Each has a file of its name here. The counts make a run last ten seconds or more. */
const RECORDS: Record<string, number> = {
  elasticsearch: 300_000,
  hbase: 200_000,
  'hbase-existing': 200_000,
  bigtable: 500_000,
  lambda: 1_000_000,
};

const USAGE = `Usage: npm run bench:sinks -- [options]
  --sinks ${Object.keys(RECORDS).join(',')}
  --runs 3            timed runs of the export and the bare client, after one that is not timed
  --scale 1           multiplies the number of records
  --down-seconds 60   how long a live export is watched with its sink stopped`;

const { values } = parseArgs({
  options: {
    help: { type: 'boolean' },
    sinks: { type: 'string', default: Object.keys(RECORDS).join() },
    runs: { type: 'string', default: '3' },
    scale: { type: 'string', default: '1' },
    'down-seconds': { type: 'string', default: '60' },
  },
});
const names = values.sinks.split(',');
const [runs, scale] = [Number(values.runs), Number(values.scale)];
const downSeconds = Number(values['down-seconds']);
const isValid = names.every((name) => RECORDS[name]) && runs >= 1 && scale > 0 && downSeconds > 0;
if (values.help || !isValid) {
  console.error(USAGE);
  process.exit(values.help ? 0 : 2);
}

await using servers = await startServers(undefined);
const results: Record<string, SinkResult> = {};
for (const name of names) {
  const { start } = (await import(`./${name}.ts`)) as { start(): Promise<BenchSink> };
  const count = Math.round((RECORDS[name] as number) * scale);
  results[name] = await measure(servers.kafka, await start(), { count, runs, downSeconds });
  console.error(name, results[name]);
}
console.log(JSON.stringify(results, null, 2));
