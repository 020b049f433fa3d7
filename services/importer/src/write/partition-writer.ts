import { compressBody, RecordWriter, sealBatch, sequenceAfter } from '@topickeep/kafka';
import type { Compression } from '@topickeep/kafka';
import type { Tail } from '../position/import-log.ts';
import { POSITION_HEADER } from '../position/position.ts';
import type { Partition } from '../position/tail.ts';
import { appendBatch } from './append-batch.ts';
import { tooLarge } from './write-errors.ts';

export interface WriteSettings {
  compression: Compression;
  /** What the position header of every record begins with. */
  positionStart: string;
  /** The topic's max.message.bytes, if it is known. */
  limitBytes?: number;
}

/** Fills one batch for a partition while the batch before it is being sent. */
export class PartitionWriter {
  /** What the broker has acknowledged. */
  tail: Tail;
  private records: RecordWriter;
  private spare: RecordWriter;
  private positionEnd = '';
  private readonly where: Partition;
  private readonly settings: WriteSettings;
  private confirmedAt: number;

  /** `readAt` is when the reading of `tail` began. */
  constructor(where: Partition, tail: Tail, readAt: number, settings: WriteSettings) {
    this.where = where;
    this.tail = tail;
    this.confirmedAt = readAt;
    this.settings = settings;
    this.records = new RecordWriter(POSITION_HEADER, settings.positionStart);
    this.spare = new RecordWriter(POSITION_HEADER, settings.positionStart);
  }

  get isEmpty(): boolean {
    return this.records.count === 0;
  }

  /** Returns false if the batch has no room for the record. */
  add(key: Buffer | null, value: Buffer | null, positionEnd: string, maxBytes: number): boolean {
    if (!this.records.add(key, value, positionEnd, maxBytes)) return false;
    this.positionEnd = positionEnd;
    return true;
  }

  /** Sends the batch, and resolves to its count of records. The next call must wait for that. */
  async send(): Promise<number> {
    const { where, tail, confirmedAt } = this;
    const position = this.settings.positionStart + this.positionEnd;
    const body = this.records.finish(Date.now());
    [this.records, this.spare] = [this.spare, this.records];
    const producer = { id: where.claim.producerId, epoch: tail.epoch, sequence: tail.sequence };
    const sealed = sealBatch(await compressBody(body, this.settings.compression), producer);
    if (sealed.length > (this.settings.limitBytes ?? Infinity)) throw tooLarge(where, sealed);

    const appended = await appendBatch({ where, tail, confirmedAt, body, sealed, position });
    const sequence = sequenceAfter(tail.sequence, body.count);
    this.tail = { end: appended.offset + body.count, epoch: tail.epoch, sequence, position };
    this.confirmedAt = appended.sentAt;
    return body.count;
  }
}
