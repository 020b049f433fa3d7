/** `npm start`: fills a cluster, backs it up, destroys it, restores it and compares. */
import {
  Bucket,
  freePort,
  JavaClient,
  runTopickeep,
  startClientServer,
  startKafka,
  startS3,
  startTopickeep,
} from '../index.ts';
import { compareShops, describeShop, fillShop } from './shop.ts';

const WORKERS = [['planner'], ['restorer'], ['group-offsets', '--snapshot-interval=0']];

await using stack = new AsyncDisposableStack();

step('Starting Kafka and an S3 server on loopback. The first run downloads them.');
const [source, s3, clientServer] = await Promise.all([
  startKafka(),
  startS3(),
  startClientServer(),
]);
[source, s3, clientServer].forEach((server) => stack.use(server));
const java = new JavaClient(clientServer.port);
stack.defer(() => java.close());
const env = { AWS_ENDPOINT_URL: s3.endpoint };
const store = (await Bucket.create(s3.endpoint, 'demo')).url('kafka');

step('Filling the cluster with topics and consumer groups');
await fillShop(java.kafka(source.brokers));
const before = await describeShop(java.kafka(source.brokers));

step('Backing it up');
await topickeep('backup', '--once', '--brokers', source.brokers, '--store', store);
await topickeep('verify', '--deep', '--store', store);

step('Destroying the cluster, and starting an empty one');
await source.stop();
const target = stack.use(await startKafka());

step('Restoring through the coordinator');
const coordinator = `127.0.0.1:${await freePort()}`;
await serve(/Listening for gRPC/, 'coordinator', '--listen', coordinator);
await Promise.all(
  WORKERS.map((worker) => serve(/Registered with/, ...worker, '--coordinator', coordinator)),
);
await topickeep('restore', '--coordinator', coordinator);

step("Comparing, with Kafka's own Java client");
const checks = compareShops(before, await describeShop(java.kafka(target.brokers)));
for (const { same, what } of checks) console.log(`${same ? 'same     ' : 'DIFFERENT'}  ${what}`);
const allSame = checks.every(({ same }) => same);
step(allSame ? 'Everything came back.' : 'The restored cluster differs from the source.');
process.exitCode = allSame ? 0 : 1;

function step(text: string): void {
  console.log(`\n== ${text}`);
}

async function topickeep(...args: string[]): Promise<void> {
  console.log(`$ topickeep ${args.join(' ')}`);
  const { status, stdout, output } = await runTopickeep(args, { env });
  if (status !== 0) throw new Error(`topickeep ${args[0]} exited ${status}:\n${output}`);
  process.stdout.write(stdout);
}

function serve(ready: RegExp, ...args: string[]): Promise<void> {
  const line = ['serve', ...args, '--brokers', target.brokers, '--store', store];
  console.log(`$ topickeep ${line.join(' ')} &`);
  return stack.use(startTopickeep([...line, '--metrics-port=0'], { env })).untilOutput(ready);
}
