/** The demo's data, and what must be the same after a restore. */
import { isDeepStrictEqual } from 'node:util';
import type { KafkaClient } from '../index.ts';

const TOPICS = ['orders', 'customers', 'payments'];
const GROUPS = { billing: 'orders', accounting: 'payments' };

/** Each fact under a description for people. */
export type Shop = Map<string, { summary: string; value: unknown }>;

export async function fillShop(kafka: KafkaClient): Promise<void> {
  await kafka.createTopic('orders', { partitions: 6, configs: { 'retention.ms': 2_592_000_000 } });
  await kafka.generate('orders', { count: 300_000, events: true, compression: 'lz4' });
  await kafka.createTopic('customers', { partitions: 3, configs: { 'cleanup.policy': 'compact' } });
  await kafka.generate('customers', { count: 20_000, events: true });
  await fillPayments(kafka);

  const billed = [0, 1, 2, 3, 4, 5].map((partition) => ({
    topic: 'orders',
    partition,
    offset: 49_000 + 100 * partition,
  }));
  await kafka.commitOffsets('billing', billed);
  await kafka.commitOffsets('accounting', [{ topic: 'payments', partition: 0, offset: 650 }]);
}

/** Every third transaction is aborted, so the copy's offsets differ from the source's. */
async function fillPayments(kafka: KafkaClient): Promise<void> {
  await kafka.createTopic('payments');
  const producer = await kafka.transactionalProducer();
  for (let round = 1; round <= 10; round++) {
    const keys = Array.from({ length: 100 }, (_, n) => `payment-${round}-${n}`);
    await producer.send(
      'payments',
      keys.map((key) => ({ key, value: '{"cents":1999}' })),
    );
    await (round % 3 === 0 ? producer.abort() : producer.commit());
  }
  await producer.close();
}

export async function describeShop(kafka: KafkaClient): Promise<Shop> {
  const shop: Shop = new Map();
  for (const topic of TOPICS) {
    const digests = await kafka.digest(topic);
    const count = digests.reduce((sum, digest) => sum + digest.count, 0).toLocaleString('en');
    const { configs } = await kafka.describeTopic(topic);
    const summary = `${count} records, their partitions and order, and the topic's settings`;
    shop.set(`topic ${topic}`, { summary, value: { digests, configs } });
  }
  for (const [group, topic] of Object.entries(GROUPS)) {
    const keys = (await kafka.resumeGroup(group, topic)).sort();
    const summary = `the ${keys.length.toLocaleString('en')} records that it has yet to read`;
    shop.set(`group ${group}`, { summary, value: keys });
  }
  return shop;
}

export function compareShops(before: Shop, after: Shop): { what: string; same: boolean }[] {
  return Array.from(before, ([name, { summary, value }]) => ({
    what: `${name}: ${summary}`,
    same: isDeepStrictEqual(after.get(name)?.value, value),
  }));
}
