// Runs the tests of other Kafka versions and systems. Arguments other than --all go to vitest.
import { spawnSync } from 'node:child_process';
import { installBigtable } from './servers/bigtable.ts';
import { installFtps } from './servers/ftps.ts';
import { installHBase } from './servers/hbase.ts';
import { installHadoop, installHiveReader } from './servers/hadoop-jars.ts';
import { OLDER_KAFKAS, olderKafka } from './servers/jars.ts';
import { installOpenSearch } from './servers/opensearch.ts';
import {
  installFakeGcs,
  installHelm,
  installMySql,
  installPostgres,
  installShells,
  installValidators,
} from './servers/programs.ts';

// A first download can take minutes, which no test's time limit should have to allow for.
for (const version of Object.values(OLDER_KAFKAS)) await olderKafka(version);
await Promise.all([installFakeGcs(), installValidators()]);
await installFtps();
await installOpenSearch();
await installHBase();
await installBigtable();
await installPostgres();
await installMySql();
await installHelm();
await installShells();
await installHadoop();
if (process.argv.includes('--all')) await installHiveReader();

const args = process.argv.slice(2);
const { status } = spawnSync(
  'vitest',
  ['run', '--project', 'systems', ...args.filter((arg) => arg !== '--all')],
  {
    stdio: 'inherit',
    env: { ...process.env, TOPICKEEP_TEST_ALL: args.includes('--all') ? '1' : '' },
  },
);
process.exit(status ?? 1);
