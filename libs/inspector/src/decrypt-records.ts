import type { ArchivedRecord } from '@topickeep/avro-codec';
import type { Finding } from '@topickeep/contracts';
import { finding } from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import type { RecordPart } from '@topickeep/schemas';
import type { FieldDecryptor } from '@topickeep/schemas/decrypt';

/** Each cause is reported once. Damaged bytes can name any schema, so causes are limited too. */
const MAX_CAUSES = 100;

/** Decrypts the records of one topic for printing, and reports those that cannot be. */
export class RecordDecryptor {
  /** The keys and values that still hold ciphertext. They must not be printed as decoded. */
  readonly failed = new WeakSet<Buffer>();
  private readonly fields: FieldDecryptor;
  private readonly topic: string;
  private readonly onFinding: (found: Finding) => void;
  private readonly causes = new Set<string>();

  constructor(fields: FieldDecryptor, topic: string, onFinding: (found: Finding) => void) {
    this.fields = fields;
    this.topic = topic;
    this.onFinding = onFinding;
  }

  async decrypt(partition: number, records: ArchivedRecord[]): Promise<ArchivedRecord[]> {
    const decrypted: ArchivedRecord[] = [];
    for (const record of records) {
      const key = await this.decryptPart(partition, record, 'key');
      decrypted.push({ ...record, key, value: await this.decryptPart(partition, record, 'value') });
    }
    return decrypted;
  }

  private async decryptPart(
    partition: number,
    record: ArchivedRecord,
    part: RecordPart,
  ): Promise<Buffer | null> {
    try {
      return await this.fields.decrypt(this.topic, part, record);
    } catch (error) {
      if (!isErrorKind(error, 'damaged')) throw error;
      this.failed.add(record[part] as Buffer);
      this.report(partition, record.offset, error.message);
      return record[part];
    }
  }

  private report(partition: number, offset: number, cause: string): void {
    if (this.causes.has(cause) || this.causes.size >= MAX_CAUSES) return;
    this.causes.add(cause);
    const { topic } = this;
    const message = `${topic}/${partition}, first at offset ${offset}: ${cause}`;
    const nextStep = `Such records are printed undecoded. \`topickeep verify ${topic}\` tells if keys are missing from the archive.`;
    this.onFinding(finding('damage', 'not-decrypted', { topic, partition, message, nextStep }));
  }
}
