import { expect } from 'vitest';
import { source, target } from '../../src/shared.ts';
import { encryptRule, newClient, personSchema } from './encrypting-client.ts';
import { newTopic, range } from './topics.ts';

const PARTS = ['key', 'value'];

/** A topic of the source cluster in which both keys and values have an encrypted field. */
export class EncryptedTopic {
  written = [];

  static async create(registry, { format = 'AVRO', ...rule } = {}) {
    const schema = personSchema(format, [encryptRule(rule)]);
    return Object.assign(new EncryptedTopic(), { registry, schema, name: await newTopic() });
  }

  /** Each call has a new producer, which rotates the keys that are old. */
  async write(count) {
    const people = range(0, count).map((n) => ({
      name: 'Ada',
      ssn: `ssn-${this.written.length + n}`,
    }));
    const [keys, values] = [await this.encrypt('key', people), await this.encrypt('value', people)];
    expect(String(Buffer.concat([...keys, ...values]))).not.toContain('ssn-');
    await source.produce(
      this.name,
      keys.map((key, index) => ({ key, value: values[index] })),
    );
    this.written.push(...people);
  }

  /** A client that has cached nothing decrypts every record of the restored topic. */
  async expectReadable({ url }, name = this.name) {
    const records = await target.consume(name);
    for (const part of PARTS) {
      const encoded = records.map((record) => record[part]);
      const read = await newClient(url, { part }).decrypt(name, encoded, this.schema.schemaType);
      expect(read).toEqual(this.written);
    }
  }

  private encrypt(part, people) {
    return newClient(this.registry.url, { part }).encrypt(this.name, this.schema, people);
  }
}
