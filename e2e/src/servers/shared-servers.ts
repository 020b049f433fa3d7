import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { startClientServer } from './client-server.ts';
import { ensureJars } from './jars.ts';
import { QUICK_CLEANING } from './kafka-config.ts';
import { startKafka } from './kafka.ts';
import { startS3 } from './s3.ts';

/** Where the servers that all test files share are listening. */
export interface SharedServers {
  source: string;
  target: string;
  s3Endpoint: string;
  clientPort: number;
  /** The Java build that the client server runs. */
  clientBuild: string;
}

/** Starts two one-broker clusters, S3 and the Java client. They end with this process. */
export async function startSharedServers(): Promise<SharedServers> {
  const [source, target, s3, client] = await Promise.all([
    startKafka({ config: QUICK_CLEANING, heapMb: 1024 }),
    startKafka({ config: QUICK_CLEANING, heapMb: 1024 }),
    startS3(),
    startClientServer(),
  ]);
  return {
    source: source.brokers,
    target: target.brokers,
    s3Endpoint: s3.endpoint,
    clientPort: client.port,
    clientBuild: (await ensureJars()).build,
  };
}

export function readServers(file: string): SharedServers {
  return JSON.parse(readFileSync(file, 'utf8')) as SharedServers;
}

export function writeServers(file: string, servers: SharedServers): void {
  writeFileSync(`${file}.draft`, `${JSON.stringify(servers, null, 2)}\n`);
  renameSync(`${file}.draft`, file);
}
