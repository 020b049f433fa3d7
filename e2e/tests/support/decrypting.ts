/** Archives records that Confluent's client has encrypted, and reads them back with --decrypt-fields. */
import { source, tempDir } from '../../src/shared.ts';
import { Archive } from './archive.ts';
import { newClient, SECRET } from './encrypting-client.ts';
import { startRegistry } from './registry.ts';
import { newTopic } from './topics.ts';

export const WITH_SECRET = ['--decrypt-fields', '--kms-config', `secret=${SECRET}`];

export const tagged = (name, type, tags = ['PII']) => ({ name, type, 'confluent:tags': tags });

/** A topic and a registry. `add` encrypts values, and `archive` produces and backs them up. */
export async function encryptedTopic() {
  const [registry, topic] = await Promise.all([startRegistry(), newTopic()]);
  const records = [];
  const encrypt = (schema, values, options?) =>
    newClient(registry.url, options).encrypt(options?.topic ?? topic, schema, values);
  return {
    ...{ registry, topic, records, encrypt, [Symbol.dispose]: registry.close },
    live: ['--once', '--brokers', source.brokers, '--schema-registry', registry.url],
    async add(schema, values, options?) {
      for (const value of await encrypt(schema, values, options)) records.push({ value });
    },
    produce: () => source.produce(topic, records.splice(0)),
    async archive() {
      await this.produce();
      const archive = Object.assign(new Archive(), { topics: [topic], url: tempDir('archive') });
      await archive.tryBackup('--schema-registry', registry.url);
      return archive;
    },
  };
}

/** The result also has the printed `lines`, and what is decoded of their `values`. */
export async function cat(archive, ...args) {
  const result = await archive.text('cat', '--topic', archive.topics[0], ...args);
  const lines = result.stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  return { ...result, lines, values: lines.map(({ value }) => value?.decoded) };
}
