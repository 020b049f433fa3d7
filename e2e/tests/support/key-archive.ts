import { readTopicContents, updateTopicRecord } from '@topickeep/layout';
import { putSegment } from '@topickeep/layout/testing';
import * as schemas from '@topickeep/schemas';
import { FolderStore } from '@topickeep/store';
import { onTestFinished } from 'vitest';
import { tempDir } from '../../src/shared.ts';
import { ageKeys, encryptRule, newClient, personSchema } from './encrypting-client.ts';
import { startRegistry } from './registry.ts';

const open = ({ url }) => new schemas.Registry({ url, patienceMs: 0 });

export const kindsOf = (findings) => findings.map(({ severity, kind }) => `${severity} ${kind}`);

/** A stand-in that ends with the test. */
export async function newRegistry(traits = {}) {
  const registry = await startRegistry(traits);
  onTestFinished(registry.close);
  return registry;
}

/** A registry's KEKs and data keys in a form that can be compared. */
export function keysOf({ state }) {
  const sorted = (all) =>
    all
      .map((one) => JSON.stringify(one, (name, value) => (name === 'ts' ? undefined : value)))
      .sort();
  return { keks: sorted(state.keks), dataKeys: sorted(state.dataKeys) };
}

/** Sends a request to a registry's key routes, as an operator would. */
export async function callKeys({ url }, method, path, body?) {
  const response = await fetch(`${url}/dek-registry/v1/keks${path}`, {
    method,
    body: body && JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
}

/** Answers the requests for keys that pass a test with a reply, and others as usual. */
export function answerKeys({ state }, reply, test = () => true) {
  state.onRequest = (request, usual) =>
    request.url.includes('/dek-registry') && test(request) ? reply : usual();
}

/** A registry and an archive of it, with segments written directly, so that no Kafka is needed. */
export class KeyArchive {
  store = new FolderStore(tempDir('keys'));
  /** Each topic's records as they were written. */
  records = new Map();
  clusterId = 'c';
  generation = 1;

  static async start(traits = {}, path = '') {
    const archive = Object.assign(new KeyArchive(), { registry: await newRegistry(traits) });
    archive.url = archive.registry.url + path;
    archive.restart();
    return archive;
  }

  /** Forgets what the backup's process has read. */
  restart() {
    this.saver = schemas.createRegistrySaver(open(this), this.store, async () => [
      ...this.records.keys(),
    ]);
  }

  save(thorough = true) {
    return this.saver({ clusterId: this.clusterId, thorough });
  }

  /** Encrypts one more record with a new client, and archives it. */
  async write(topic, { rule, schema = personSchema('AVRO', [encryptRule(rule)]), ...client } = {}) {
    const value = { name: topic, ssn: `ssn-${this.records.get(topic)?.length ?? 0}` };
    const [bytes] = await newClient(this.url, client).encrypt(topic, schema, [value]);
    await this.append(topic, [{ bytes, value }]);
  }

  /** Stores the topic record that says which cluster a topic is of, and whether it is a copy. */
  async describe(topic, copy?) {
    const { clusterId, generation } = this;
    await updateTopicRecord(this.store, { topic, generation }, () => ({
      ...{ version: 1, topic, generation, clusterId, topicId: clusterId, copy },
      ...{ createdAt: new Date().toISOString(), partitionCount: 1, replicationFactor: 1 },
      ...{ configs: {}, partitions: {} },
    }));
  }

  async rotate(topic, options) {
    ageKeys(this.registry);
    await this.write(topic, options);
  }

  async append(topic, added) {
    const before = this.records.get(topic) ?? [];
    const start = before.length;
    const stamped = added.map((one) => ({ timestamp: Date.now(), ...one }));
    const records = stamped.map(({ bytes, timestamp }, index) => ({
      ...{ offset: start + index, timestamp, value: bytes },
    }));
    const covers = { start, end: start + added.length };
    await putSegment(
      this.store,
      { topic, generation: this.generation, partition: 0 },
      covers,
      records,
    );
    this.records.set(topic, [...before, ...stamped]);
  }

  contents(topics = [...this.records.keys()]) {
    return Promise.all(
      topics.map((topic) => readTopicContents(this.store, { topic, generation: this.generation })),
    );
  }

  async verify({ topics, deep = false } = {}) {
    const audit = new schemas.KeyAudit(this.store);
    await audit.refresh();
    return audit.check(await this.contents(topics), deep);
  }

  /** Restores the keys and the schemas, and gives the findings about keys. */
  async restore(target, { prefix = '', topics: names, filter = {}, skip = false } = {}) {
    const registry = target && open(target);
    const topics = (await this.contents(names)).map((contents) => ({
      ...{ contents, target: prefix + contents.topic, partitions: [0], filter },
    }));
    const recovery = new schemas.SchemaRecovery(this.store);
    const keys = await new schemas.KeyRecovery(this.store, recovery.history).plan({
      ...{ topics, registry, skip, laterPass: false, trustsEarlier: false },
    });
    const findings = [...keys.findings, ...(await keys.write())];
    if (registry) {
      const targets = new Map(topics.map((one) => [one.contents.topic, one.target]));
      const wanted = schemas.selectSchemas((await recovery.recover(topics)).schemas, targets);
      await schemas.runImport(registry, await schemas.planImport(registry, wanted));
    }
    return findings.filter(({ severity }) => severity !== 'note');
  }

  /** What a client without a cache reads of a topic's records, and what it should. */
  async read(url, topic, { prefix = '', slice = [], ...client } = {}) {
    const records = this.records.get(topic).slice(...slice);
    const encoded = records.map(({ bytes }) => bytes);
    const read = await newClient(url, client).decrypt(prefix + topic, encoded);
    return { read, written: records.map(({ value }) => value) };
  }

  async objects(prefix = '@field-keys.') {
    return (await Array.fromAsync(this.store.list(prefix, { shallow: true }))).map(
      ({ key }) => key,
    );
  }
}
