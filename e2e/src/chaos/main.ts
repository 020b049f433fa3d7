import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { isClean, runChaos } from './chaos.ts';

const USAGE = `Usage: npm run chaos -- [options]
  --seed 1       chooses the records and the faults
  --minutes 2    how long the faults go on
  --brokers 1    in each cluster, 1 or 3
  --logs FOLDER  keeps what each process printed`;

const { values } = parseArgs({
  options: {
    help: { type: 'boolean' },
    seed: { type: 'string', default: '1' },
    minutes: { type: 'string', default: '2' },
    brokers: { type: 'string', default: '1' },
    logs: { type: 'string' },
  },
});
const [seed, minutes, brokers] = [
  Number(values.seed),
  Number(values.minutes),
  Number(values.brokers),
];
if (values.help || !Number.isInteger(seed) || !(minutes > 0) || (brokers !== 1 && brokers !== 3)) {
  console.error(USAGE);
  process.exit(values.help ? 0 : 2);
}

const log = (line: string): void => console.error(`${new Date().toISOString()} ${line}`);
const result = await runChaos({ seed, minutes, brokers, log });
const { logs, ...summary } = result;
if (values.logs) {
  mkdirSync(values.logs, { recursive: true });
  for (const [name, output] of Object.entries(logs)) {
    writeFileSync(join(values.logs, `${name.replaceAll(' ', '-')}.log`), output);
  }
}
console.log(JSON.stringify({ seed, minutes, brokers, ...summary }, null, 2));
process.exitCode = isClean(result) ? 0 : 1;
