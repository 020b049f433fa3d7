/** Everything that runs: two clusters, the store, and topickeep on both sides. */
import { removeFolder } from '../cleanup.ts';
import {
  Bucket,
  freePort,
  JavaClient,
  runTopickeep,
  startClientServer,
  startKafka,
  startS3,
  startTopickeep,
  StoreProxy,
  tempDir,
  type Exit,
  type KafkaCluster,
} from '../index.ts';
import { Supervised } from './processes.ts';

/** The target soon forgets a producer whose records are old. */
const FORGETFUL = { 'producer.id.expiration.check.interval.ms': 2000 };
/** A killed broker cannot register again until its old session has ended. */
const QUICK_RETURN = {
  'broker.session.timeout.ms': 6000,
  'initial.broker.registration.timeout.ms': 180_000,
};
/** The repeated one-shot restore writes a second copy under this prefix. */
export const ONE_SHOT_PREFIX = 'again.';

export interface Servers extends AsyncDisposable {
  source: KafkaCluster;
  target: KafkaCluster;
  java: JavaClient;
  proxy: StoreProxy;
  store: string;
}

export async function startServers(brokers: 1 | 3): Promise<Servers> {
  await using stack = new AsyncDisposableStack();
  const [source, target, s3, clientServer] = await Promise.all([
    startKafka({ brokers, heapMb: 384, config: QUICK_RETURN }),
    startKafka({ brokers, heapMb: 384, config: { ...QUICK_RETURN, ...FORGETFUL } }),
    startS3({ backend: 'memory' }),
    startClientServer(),
  ]);
  [source, target, s3, clientServer].forEach((server) => stack.use(server));
  const java = new JavaClient(clientServer.port);
  stack.defer(() => java.close());
  const proxy = stack.use(await StoreProxy.start(s3.endpoint));
  const store = (await Bucket.create(s3.endpoint)).url('kafka');
  return Object.assign(stack.move(), { source, target, java, proxy, store });
}

/** Two archivers, a standby job on two restorers, and a one-shot restore and compaction in loops. */
export class Deployment implements AsyncDisposable {
  /** These must never end by themselves. */
  readonly services: Supervised[] = [];
  readonly commands: Supervised[] = [];
  private readonly spools = new Map<Supervised, string>();
  private readonly servers: Servers;

  constructor(servers: Servers) {
    this.servers = servers;
  }

  async start(): Promise<void> {
    const { source, target } = this.servers;
    await this.mustRun('backup', '--once', '--brokers', source.brokers);
    for (const name of ['archiver 1', 'archiver 2']) {
      const spool = tempDir('spool');
      const args = ['archiver', '--max-file-age=2s', '--partition-idle-threshold=300ms'];
      this.spools.set(this.serve(name, source, ...args, '--working-dir', spool), spool);
    }
    this.serve('snapshotter', source, 'group-offsets', '--snapshot-interval=2s');

    const address = `127.0.0.1:${await freePort()}`;
    const worker = (name: string, ...args: string[]): Promise<void> =>
      this.serve(name, target, ...args, '--coordinator', address).untilOutput(/Registered with/);
    await this.serve('coordinator', target, 'coordinator', '--listen', address).untilOutput(/gRPC/);
    await Promise.all([
      worker('planner', 'planner'),
      worker('restorer 1', 'restorer'),
      worker('restorer 2', 'restorer'),
      worker('group-offsets', 'group-offsets', '--snapshot-interval=0'),
    ]);
    await this.mustRun(
      'restore',
      '--follow',
      '--poll-interval=1s',
      '--detach',
      '--coordinator',
      address,
    );

    this.commands.push(
      this.supervise('one-shot restore', [...this.oneShot, '--no-groups']),
      this.supervise('compaction', ['compact', '--min-age=10s']),
    );
  }

  /** As when a pod moves to another node. */
  loseSpool(archiver: Supervised): void {
    const spool = this.spools.get(archiver);
    if (spool) removeFolder(spool);
  }

  /** Ends the loops, and completes the second copy with its groups. */
  async finishOneShot(): Promise<Exit> {
    await Promise.all(this.commands.map((command) => command[Symbol.asyncDispose]()));
    return this.run(...this.oneShot, '--group-prefix', ONE_SHOT_PREFIX);
  }

  run(...args: string[]): Promise<Exit> {
    return runTopickeep(args, { env: this.env, timeoutMs: 300_000 });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const all = [...this.services, ...this.commands];
    await Promise.all(all.map((process) => process[Symbol.asyncDispose]()));
  }

  private get env(): Record<string, string> {
    return { ...this.servers.proxy.env, TOPICKEEP_STORE: this.servers.store };
  }

  private get oneShot(): string[] {
    return ['restore', '--brokers', this.servers.target.brokers, '--topic-prefix', ONE_SHOT_PREFIX];
  }

  private async mustRun(...args: string[]): Promise<void> {
    const { status, output } = await this.run(...args);
    if (status !== 0) throw new Error(`topickeep ${args[0]} exited ${status}:\n${output}`);
  }

  private serve(name: string, { brokers }: KafkaCluster, ...args: string[]): Supervised {
    const service = this.supervise(name, [
      'serve',
      ...args,
      '--brokers',
      brokers,
      '--metrics-port=0',
    ]);
    this.services.push(service);
    return service;
  }

  private supervise(name: string, args: string[]): Supervised {
    return new Supervised(name, () => startTopickeep(args, { env: this.env }));
  }
}
