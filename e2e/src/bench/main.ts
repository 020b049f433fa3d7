import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BASELINES, topickeep } from './contender.ts';
import { kafkaBackup, kafkaDataKeep } from './peers.ts';
import { race, type Result } from './race.ts';
import { resultsChart, resultsTable } from './report.ts';
import { startServers } from './servers.ts';
import { WORKLOADS } from './workloads.ts';

const USAGE = `Usage: npm run bench -- [options]
  --workloads small,large  any of ${Object.keys(WORKLOADS).join(', ')}
  --runs 3                 timed runs of each contender, after one that is not timed
  --scale 1                multiplies the number of records
  --no-baselines           leaves out the bare fetch and plain kafkajs with avsc
  --kafka-data-keep PATH   a peer takes part when the path of its binary is given
  --kafka-backup PATH
  --kafka-backup-levels 1  its zstd levels to run: 1 is its quickest, and 3 its default
  --gofakes3 PATH          a faster store than S3Proxy
  --out bench-results      the folder for results.json, results.md and chart.svg`;

const { values } = parseArgs({
  allowNegative: true,
  options: {
    help: { type: 'boolean' },
    workloads: { type: 'string', default: 'small,large' },
    runs: { type: 'string', default: '3' },
    scale: { type: 'string', default: '1' },
    baselines: { type: 'boolean', default: true },
    'kafka-data-keep': { type: 'string' },
    'kafka-backup': { type: 'string' },
    'kafka-backup-levels': { type: 'string', default: '1' },
    gofakes3: { type: 'string' },
    out: { type: 'string', default: 'bench-results' },
  },
});
const [runs, scale, names] = [
  Number(values.runs),
  Number(values.scale),
  values.workloads.split(','),
];
const workloads = names.flatMap((name) => WORKLOADS[name] ?? []);
if (values.help || workloads.length < names.length || !(runs >= 1 && scale > 0)) {
  console.error(USAGE);
  process.exit(values.help ? 0 : 2);
}

const contenders = [
  topickeep,
  ...values['kafka-backup-levels']
    .split(',')
    .flatMap((level) =>
      values['kafka-backup'] ? kafkaBackup(resolve(values['kafka-backup']), Number(level)) : [],
    ),
  ...(values['kafka-data-keep'] ? [kafkaDataKeep(resolve(values['kafka-data-keep']))] : []),
  ...(values.baselines ? BASELINES : []),
];
await using servers = await startServers(values.gofakes3);
const results: Result[] = [];
for (const { title, data, ...rest } of workloads) {
  const scaled = {
    title: scale === 1 ? title : `${title} (x ${scale})`,
    data: { ...data, count: Math.round(data.count * scale) },
  };
  results.push(...(await race(servers, { ...rest, ...scaled }, contenders, runs)));
}

const machine = {
  cores: availableParallelism(),
  cpu: cpus()[0]?.model,
  node: process.version,
  store: servers.storeName,
};
mkdirSync(values.out, { recursive: true });
writeFileSync(
  join(values.out, 'results.json'),
  `${JSON.stringify({ machine, results }, null, 2)}\n`,
);
writeFileSync(join(values.out, 'results.md'), resultsTable(results));
writeFileSync(join(values.out, 'chart.svg'), resultsChart(results));
console.log(resultsTable(results));
