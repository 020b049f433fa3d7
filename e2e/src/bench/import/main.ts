import { parseArgs } from 'node:util';
import { startPostgres } from '../../servers/postgres.ts';
import { startServers } from '../servers.ts';
import { measure, type ImportResult } from './measure.ts';

const USAGE = `Usage: npm run bench:import -- [options] [-- flags for the import]
  --rows 1000000,10000000   the size of each table
  --runs 3                  timed runs of the import and the bare cursor, after one that is not timed`;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    help: { type: 'boolean' },
    rows: { type: 'string', default: '1000000,10000000' },
    runs: { type: 'string', default: '3' },
  },
});
const [sizes, runs] = [values.rows.split(',').map(Number), Number(values.runs)];
if (values.help || ![...sizes, runs].every((one) => Number.isInteger(one) && one > 0)) {
  console.error(USAGE);
  process.exit(values.help ? 0 : 2);
}

await using servers = await startServers(undefined);
await using postgres = await startPostgres();
const site = { kafka: servers.kafka, ...(await postgres.createDatabase('bench')) };
const results: ImportResult[] = [];
for (const rows of sizes) results.push(await measure(site, rows, runs, positionals));
console.log(JSON.stringify(results, null, 2));
