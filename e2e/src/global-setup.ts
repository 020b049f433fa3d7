import { join } from 'node:path';
import { cleanUp, tempDir } from './cleanup.ts';
import { startClientServer } from './servers/client-server.ts';
import { ensureJars } from './servers/jars.ts';
import {
  readServers,
  startSharedServers,
  writeServers,
  type SharedServers,
} from './servers/shared-servers.ts';

/** Starts the shared servers, or reuses those in the file that TOPICKEEP_TEST_SERVERS names. */
export default async function setup(): Promise<() => void> {
  const given = process.env.TOPICKEEP_TEST_SERVERS;
  const servers = given ? await reuse(readServers(given)) : await startSharedServers();
  const dir = tempDir('run');
  writeServers(join(dir, 'servers.json'), servers);
  // Workers inherit both. Their folders go with ours, however they end.
  process.env.TOPICKEEP_TEST_SERVERS = join(dir, 'servers.json');
  process.env.TOPICKEEP_TEST_TMP = dir;
  return cleanUp;
}

async function reuse(servers: SharedServers): Promise<SharedServers> {
  const { build } = await ensureJars();
  if (servers.clientBuild === build) return servers;
  return { ...servers, clientPort: (await startClientServer()).port, clientBuild: build };
}
