/** The seeded schedule of faults. They overlap, but each victim has one at a time. */
import { setTimeout as delay } from 'node:timers/promises';
import type { KafkaCluster, StoreProxy } from '../index.ts';
import { Dice } from './dice.ts';
import type { Deployment, Servers } from './site.ts';

/** Long enough for a consumer group to give a frozen member's partitions to another. */
const LONG_MS = 25_000;

interface Fault {
  victim: string;
  kind: string;
  /** Returns when the fault is over. */
  inject(ms: number): Promise<void>;
}

/** Returns how many there were of each kind, once all are over. */
export async function injectFaults(
  { servers, deployment, seed }: { servers: Servers; deployment: Deployment; seed: number },
  stop: AbortSignal,
  log: (line: string) => void,
): Promise<Record<string, number>> {
  const dice = new Dice(`${seed}/faults`);
  const ofProcesses = processFaults(deployment);
  const ofBrokers = [
    ...brokerFaults('source', servers.source),
    ...brokerFaults('target', servers.target),
  ];
  const ofStore = storeFaults(servers.proxy, new Dice(`${seed}/store`));
  const busy = new Map<string, Promise<unknown>>();
  const counts: Record<string, number> = {};
  for (; !stop.aborted; await delay(dice.between(1000, 4000))) {
    const family = dice.oneIn(10) ? ofBrokers : dice.oneIn(7) ? ofStore : ofProcesses;
    const { victim, kind, inject } = dice.pick(family);
    const ms = dice.oneIn(4) && family === ofProcesses ? LONG_MS : dice.between(200, 6000);
    if (busy.has(victim)) continue;
    log(`${victim}: ${kind} for ${ms} ms`);
    counts[kind] = (counts[kind] ?? 0) + 1;
    busy.set(
      victim,
      inject(ms).then(() => busy.delete(victim)),
    );
  }
  await Promise.all(busy.values());
  return counts;
}

function processFaults(deployment: Deployment): Fault[] {
  return [...deployment.services, ...deployment.commands].flatMap((process): Fault[] => {
    const victim = process.name;
    const kill: Fault = { victim, kind: 'kill', inject: (ms) => process.kill(ms) };
    const freeze: Fault = { victim, kind: 'freeze', inject: (ms) => process.freeze(ms) };
    const loseSpool: Fault = {
      victim,
      kind: 'kill and lose the spool',
      inject: (ms) => process.kill(ms, () => deployment.loseSpool(process)),
    };
    // Those that carry records get more.
    if (victim.startsWith('archiver')) return [kill, freeze, loseSpool, freeze];
    return victim.includes('restore') ? [kill, freeze, kill, freeze] : [kill, freeze];
  });
}

function brokerFaults(name: string, { nodes }: KafkaCluster): Fault[] {
  const victim = `${name} cluster`;
  return nodes.flatMap((node): Fault[] => [
    {
      victim,
      kind: 'kill a broker',
      inject: (ms) =>
        node
          .kill()
          .then(() => delay(ms))
          .then(() => node.restart()),
    },
    {
      victim,
      kind: 'freeze a broker',
      async inject(ms) {
        node.freeze();
        await delay(ms);
        node.thaw();
      },
    },
  ]);
}

function storeFaults(proxy: StoreProxy, dice: Dice): Fault[] {
  const hooks: Record<string, StoreProxy['onRequest']> = {
    'answer 503': () => ({ status: 503, code: 'SlowDown' }),
    'lose answers': () => ({ loseAnswer: dice.oneIn(2) }),
    'cut downloads': ({ method }) =>
      method === 'GET' ? { cutAfterBytes: dice.between(1, 2000) } : {},
    'delay requests': () => delay(dice.between(0, 8000), undefined),
  };
  return Object.entries(hooks).map(([kind, hook]) => ({
    victim: 'store',
    kind,
    async inject(ms) {
      proxy.onRequest = hook;
      await delay(ms);
      proxy.onRequest = () => {};
    },
  }));
}
