import { Child, freePort, JavaClient, startClientServer, startKafka, startS3 } from '../index.ts';
import type { KafkaClient } from '../index.ts';

/** The tests' JVMs start quickly. These are to run at full speed. */
const FULL_SPEED = ['-XX:TieredStopAtLevel=4'];

export interface Servers extends AsyncDisposable {
  kafka: KafkaClient;
  s3Endpoint: string;
  storeName: string;
}

/** One broker serves as source and target. The store is gofakes3 if its path is given. */
export async function startServers(gofakes3: string | undefined): Promise<Servers> {
  await using stack = new AsyncDisposableStack();
  const cluster = stack.use(await startKafka({ jvmArgs: FULL_SPEED, heapMb: 1536 }));
  const java = new JavaClient(stack.use(await startClientServer(FULL_SPEED)).port);
  stack.defer(() => java.close());
  const s3 = stack.use(await (gofakes3 ? startGofakes3(gofakes3) : startS3()));
  const kafka = java.kafka(cluster.brokers);
  return Object.assign(stack.move(), {
    kafka,
    s3Endpoint: s3.endpoint,
    storeName: gofakes3 ? 'gofakes3 in memory' : 'S3Proxy on disk',
  });
}

async function startGofakes3(path: string): Promise<{ endpoint: string } & AsyncDisposable> {
  const address = `127.0.0.1:${await freePort()}`;
  const child = new Child(path, ['-backend', 'memory', '-host', address, '-quiet']);
  await child.until('gofakes3 to answer', () => fetch(`http://${address}`));
  return Object.assign(child, { endpoint: `http://${address}` });
}
