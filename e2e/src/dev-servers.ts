// Keeps the tests' servers running, so that each `vitest run` need not start its own.
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { onExit } from './cleanup.ts';
import { startSharedServers, writeServers } from './servers/shared-servers.ts';

if (!process.argv[2]) {
  console.error('Usage: node e2e/src/dev-servers.ts <json file to write>');
  process.exit(2);
}
const file = resolve(process.argv[2]);
const servers = await startSharedServers();
writeServers(file, servers);
onExit(() => rmSync(file, { force: true }));
console.log(servers);
console.log(`Run tests with TOPICKEEP_TEST_SERVERS=${file}. Ctrl-C stops the servers.`);
