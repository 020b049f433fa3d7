/** What operators and brokers do to a topic. */
import { waitFor } from '../../wait-for.ts';
import type { Place, Settings } from '../history.ts';
import { compacts } from '../model/state.ts';
import type { World } from '../world.ts';
import { endTransaction, produce } from './applications.ts';
import { settleBackup, withBackupStopped } from './backups.ts';

const MOST_PARTITIONS = 3;
const NO_TOPIC_ID = 'A'.repeat(22);

export async function createTopic(world: World, at: Place): Promise<void> {
  const { partitions, settings } = world.history;
  const configs = at === 'home' ? settings : {};
  // With ZooKeeper, a deleted topic keeps its name for a moment after it has left the metadata.
  await waitFor('the name to be free', async () => {
    await world.clusters[at].kafka.createTopic(world.topic, { partitions, configs });
    return true;
  });
  world.lives[at] = { place: at, bornAt: Date.now() };
  world.tell(`${at}: create the topic with ${partitions} partitions, ${JSON.stringify(configs)}`);
}

export async function deleteTopic(world: World, at: Place): Promise<void> {
  const life = world.lives[at];
  if (!life) return;
  if (at === 'home' && world.transaction) {
    await endTransaction(world, 'abort');
    await settleBackup(world);
  }
  // Without ids, an export cannot tell the next topic of this name from a log that was cut back.
  const { id } = await world.clusters[at].kafka.describeTopic(world.topic);
  world.hasLostOffsets ||= at === 'home' && id === NO_TOPIC_ID;
  await world.clusters[at].kafka.deleteTopic(world.topic);
  await waitFor('the offsets to go with the topic', async () => {
    return Object.keys(await world.offsets(at)).length === 0;
  });
  life.deleted = true;
  world.lives[at] = undefined;
  world.tell(`${at}: delete the topic`);
}

export async function recreate(world: World, at: Place, count: number): Promise<void> {
  await deleteTopic(world, at);
  await createTopic(world, at);
  await produce(world, { at, count });
}

export async function addPartition(world: World): Promise<void> {
  const { kafka } = world.clusters.home;
  if (!world.lives.home || world.lives.home.copy) return;
  const total = (await kafka.offsets(world.topic)).length + 1;
  if (total > MOST_PARTITIONS) return;
  await kafka.addPartitions(world.topic, total);
  world.tell('home: add a partition');
}

/** A running backup reads settings only now and then, so it is started again to settle them. */
export async function configure(world: World, at: Place, settings: Settings): Promise<void> {
  const life = world.lives[at];
  if (!life || life.copy?.finished === false) return;
  await withBackupStopped(world, async () => {
    await world.clusters[at].kafka.setConfigs(world.topic, settings);
    if (life.copy) life.copy.settings = [await world.settings(at)];
    world.tell(`${at}: set ${JSON.stringify(settings)}`);
  });
}

export async function expire(world: World, at: Place, percent: number): Promise<void> {
  const life = world.lives[at];
  // Once the place of a cut has expired, no backup could know of the cut.
  if (!life || (life.cutFrom && !life.archived) || (at === 'home' && world.transaction)) return;
  if (!(await world.settings(at))['cleanup.policy']?.includes('delete')) return;
  const { kafka } = world.clusters[at];
  for (const { partition, start, end } of await kafka.offsets(world.topic)) {
    const before = Math.round((end * percent) / 100);
    if (before <= start) continue;
    await kafka.deleteRecords(world.topic, partition, before);
    world.hasLostOffsets = true;
    world.tell(`${at}: delete the records of partition ${partition} before offset ${before}`);
  }
}

export async function clean(world: World, at: Place): Promise<void> {
  const life = world.lives[at];
  if (!life || (at === 'home' && world.transaction)) return;
  if (!compacts(await world.settings(at))) return;
  const { kafka, logs } = world.clusters[at];
  if (!logs) return;
  const filled = (await kafka.offsets(world.topic)).filter(({ start, end }) => end > start);
  await Promise.all(filled.map(({ partition }) => logs.clean(world.topic, partition)));
  life.cleaned = true;
  world.tell(`${at}: let the broker compact the log`);
}

/** Cuts the first partition. A cut through a transaction would leave it open for ever. */
export async function cutBack(world: World, percent: number, regrow: number): Promise<void> {
  const life = world.lives.home;
  if (!life || life.copy || life.transactional || life.cleaned) return;
  const { kafka, logs } = world.clusters.home;
  const [log] = await kafka.offsets(world.topic);
  if (!logs || !log || log.start > 0 || log.end === 0) return;
  await withBackupStopped(world, async () => {
    const end = await logs.cutBack(world.topic, 0, Math.floor((log.end * percent) / 100));
    world.tell(`home: an unclean election cuts partition 0 back from ${log.end} to ${end}`);
    world.hasLostOffsets = true;
    if (end < (life.archived?.chains[0]?.end ?? 0)) {
      world.lives.home = { place: 'home', bornAt: Date.now(), cutFrom: life.archived };
    }
    await produce(world, { count: regrow });
  });
}
