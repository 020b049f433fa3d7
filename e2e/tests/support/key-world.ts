// The steps of a history of encrypted fields. One that cannot be taken is passed over.
import { isDeepStrictEqual } from 'node:util';
import { Violation } from '../../src/history/model/state.ts';
import { source, target, unique } from '../../src/shared.ts';
import { Archive } from './archive.ts';
import { ageKeys, encryptRule, KEK, newClient, personSchema } from './encrypting-client.ts';
import { describeResult } from './feature-histories.ts';
import { callKeys } from './key-archive.ts';
import { KeyModel } from './key-model.ts';
import { startRegistry } from './registry.ts';
import { newTopic, range } from './topics.ts';

/** `home` is backed up, and `copy` is what the last restore made. Each has a topic and a registry. */
export class KeyWorld {
  transcript = [];
  private readonly registries = new DisposableStack();
  private written = 0;

  static async begin({ format, algorithm, rotates, strategy, ruleLater }) {
    const rule = encryptRule({ algorithm, expiryDays: rotates ? 30 : undefined });
    const world = Object.assign(new KeyWorld(), { format, rule, strategy });
    const [topic, registry] = [await newTopic(), await world.newRegistry()];
    world.home = { cluster: source, topic, registry, records: [] };
    world.archive = await Archive.of(topic);
    world.model = new KeyModel(strategy === 'TOPIC');
    world.hasRule = !ruleLater;
    return world;
  }

  async [Symbol.asyncDispose]() {
    this.registries.dispose();
  }

  addRule() {
    if (!this.hasRule) this.transcript.push('add the encryption rule to the schema');
    this.hasRule = true;
  }

  async write({ count }) {
    const { cluster, topic, registry, records } = this.home;
    // Confluent's client fails if the key that it would use or make is soft-deleted.
    if (this.newestKey?.deleted) return;
    const people = range(0, count).map(() => ({ name: 'Ada', ssn: `ssn-${this.written++}` }));
    const schema = personSchema(this.format, [this.rule]);
    if (!this.hasRule) delete schema.ruleSet;
    const values = await this.clientOf(registry).encrypt(topic, schema, people);
    await cluster.produce(
      topic,
      values.map((value) => ({ value })),
    );
    const key = this.hasRule ? { ...this.newestKey } : undefined;
    for (const [index, bytes] of values.entries())
      records.push({ person: people[index], bytes, schemaId: bytes.readInt32BE(1), key });
    const how = key ? `with key version ${key.version}` : 'in the clear';
    this.transcript.push(`write ${people.map(({ ssn }) => ssn).join(' ')} ${how}`);
  }

  /** The keys get their true times back, as a restore tells replaced keys apart by them. */
  async rotate() {
    const old = { state: { dataKeys: [...this.home.registry.state.dataKeys] } };
    ageKeys(old, 365);
    await this.write({ count: 1 });
    ageKeys(old, -365);
  }

  async deleteKey({ nth, permanent }) {
    const { registry } = this.home;
    if (this.keys.length === 0) return;
    const { subject, version, algorithm } = this.keys[nth % this.keys.length];
    const path = `/${KEK}/deks/${subject}/versions/${version}?algorithm=${algorithm}`;
    await callKeys(registry, 'DELETE', path);
    if (permanent) await callKeys(registry, 'DELETE', `${path}&permanent=true`);
    this.transcript.push(`delete key version ${version} ${permanent ? 'permanently' : 'softly'}`);
  }

  async backup({ withoutRegistry }) {
    const { cluster, topic, registry, records } = this.home;
    Object.assign(this.archive, { from: cluster.brokers, topics: [topic] });
    const args = withoutRegistry ? [] : ['--schema-registry', registry.url];
    const result = await this.archive.tryBackup(...args);
    this.tell(['backup --once', ...args], result);
    if (result.exit !== 0) throw new Violation(3, 'the backup could read all that it was given');
    this.model.backUp(records, withoutRegistry ? undefined : registry.state);
    this.isArchived = true;
  }

  compact() {
    return this.keepHouse('compact', '--min-age=0');
  }

  async prune() {
    await this.keepHouse('prune', '--older-than=1ms');
    this.model.prune();
    // A copy that is behind could not catch up, which the main history test covers.
    if (this.copy) this.copy.isStranded ||= this.copy.records.at(-1) !== this.model.records.at(-1);
  }

  async verify({ deep }) {
    if (!this.isArchived) return;
    const args = ['--topics', this.home.topic, ...(deep ? ['--deep'] : [])];
    const result = await this.archive.json('verify', ...args);
    this.tell(['verify', ...args], result);
    // The generations of a lost cluster are verified too, and may lack keys of their own.
    if (result.exit === 0 || !this.hasFormerLife) this.model.judgeVerify(result);
  }

  /** Restores into an empty registry, or `again` to where the last restore went. */
  async restore({ prefixed, again }) {
    if (!this.isArchived) return;
    if (!again || !this.copy || this.copy.isStranded) await this.newCopy(prefixed);
    const { cluster, registry, prefix } = this.copy;
    const args = ['--topics', this.home.topic, '--schema-registry', registry.url];
    if (prefix) args.push('--topic-prefix', prefix);
    const result = await Object.assign(this.archive, { to: cluster.brokers }).tryRestore(...args);
    this.tell(['restore', ...args], result);
    const unread = await this.readCopy();
    this.copy.isSound = result.exit === 0 && unread.length === 0;
    this.model.judgeRestore(result, this.copy.records, unread);
  }

  /** The home cluster and its registry are lost, and the restored side is backed up from now on. */
  async failOver({ sameArchive }) {
    if (!this.copy?.isSound) return;
    await this.home.cluster.deleteTopic(this.home.topic);
    Object.assign(this, { home: this.copy, copy: undefined, isArchived: false });
    this.hasFormerLife = sameArchive;
    this.model = this.model.successor(sameArchive);
    if (!sameArchive) this.archive = await Archive.of();
    this.transcript.push(`move to the copy, with ${sameArchive ? 'the same' : 'a new'} archive`);
  }

  private async newCopy(prefixed) {
    if (this.copy?.exists) await this.copy.cluster.deleteTopic(this.copy.topic);
    const prefix = prefixed ? `${unique('dr')}.` : '';
    const cluster = this.home.cluster === source ? target : source;
    const registry = await this.newRegistry();
    this.copy = { cluster, prefix, topic: prefix + this.home.topic, registry };
  }

  /** Notes the copy's records, and gives those that a client without a cache cannot read. */
  private async readCopy() {
    const { cluster, topic, registry } = this.copy;
    this.copy.exists = (await cluster.listTopics()).includes(topic);
    const found = this.copy.exists ? await cluster.consume(topic) : [];
    const records = found.map(({ value }) => this.model.records.find((r) => r.bytes.equals(value)));
    if (records.includes(undefined) || new Set(records).size < records.length)
      throw new Violation(1, 'the copy has a record twice, or one that was not archived');
    this.copy.records = records;
    const [client, unread] = [this.clientOf(registry), []];
    for (const record of records) {
      const read = await client.decrypt(topic, [record.bytes], this.format).catch(() => []);
      if (!isDeepStrictEqual(read, [record.person])) unread.push(record);
    }
    return unread;
  }

  private async keepHouse(command, ...args) {
    if (!this.isArchived) return;
    const result = await this.archive.json(command, ...args, '--only-housekeeper');
    this.tell([command, ...args], result);
    if (result.exit !== 0) throw new Violation(3, 'the archive has lost no record');
  }

  /** The keys of the home topic's subject, by version. */
  private get keys() {
    const { topic, registry } = this.home;
    const subjects = ['shop.Person', `${topic}-value`, `${topic}-shop.Person`];
    return registry.state.dataKeys
      .filter(({ subject }) => subjects.includes(subject))
      .sort((a, b) => a.version - b.version);
  }

  private get newestKey() {
    return this.keys.at(-1);
  }

  private clientOf({ url }) {
    return newClient(url, { strategy: this.strategy });
  }

  private async newRegistry() {
    return this.registries.adopt(await startRegistry(), ({ close }) => close());
  }

  private tell(words, result) {
    this.transcript.push(`topickeep ${words.join(' ')}  # ${describeResult(result)}`);
  }
}
