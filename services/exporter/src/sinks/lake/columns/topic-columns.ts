/** What a lake knows of one topic's columns, beyond the rows of the cut at hand. */
import { undefinedOn } from '@topickeep/runtime';
import type { RecordPart, ValueType } from '@topickeep/schemas';
import type { Row } from '../../../decode/rows.ts';
import type { SourcePartition } from '../../../source/source.ts';
import type { SourceTopic } from '../../sink.ts';
import { checkpointsOf, FLAT_VERSION, type ColumnTypes } from '../checkpoints.ts';
import { assertSameDecryption } from '../decryption.ts';
import { signatureOf } from '../formats/table.ts';
import type { LakeSettings } from '../settings.ts';
import { findNearestValue } from './nearest-value.ts';
import { flatShape, typedShape, type Shape } from './shape.ts';

export class TopicColumns {
  /** Whether release 0.1 began this topic's files, in this life of the topic or an earlier one. */
  isFlat = false;
  shape: Shape;
  private readonly settings: LakeSettings;
  private topic: SourceTopic;
  private isSettled = false;
  /** The types that any partition has had last. */
  private readonly latest: ColumnTypes = {};

  constructor(settings: LakeSettings, topic: SourceTopic) {
    this.settings = settings;
    this.topic = topic;
    this.shape = typedShape(settings);
  }

  /** Until the topic has a checkpoint, a replica of the earlier release may still write the first. */
  async refresh(topic: SourceTopic, signal: AbortSignal): Promise<void> {
    this.topic = topic;
    if (this.isSettled) return;
    for await (const checkpoint of checkpointsOf(this.settings, topic, signal)) {
      assertSameDecryption(checkpoint, this.settings, topic.topic);
      this.isSettled = true;
      this.isFlat = checkpoint.version === FLAT_VERSION;
      if (this.isFlat) this.shape = flatShape(this.settings);
      return;
    }
  }

  /**
   * Gives tombstones and missing keys the types of their neighbours, so that a file of nothing else
   * has the topic's columns. `before` and the result are the types that the partition had last.
   */
  async fill(
    rows: Row[],
    where: SourcePartition,
    before: ColumnTypes | undefined,
    signal: AbortSignal,
  ): Promise<ColumnTypes> {
    const { valueFormat, keyFormat, columns, format } = this.settings;
    const hasKeys = columns.includes('key') && (keyFormat === 'auto' || keyFormat === 'registry');
    const parts = { key: hasKeys && !this.isFlat, value: valueFormat === 'auto' };
    const last: ColumnTypes = {};
    for (const part of ['key', 'value'] as const) {
      if (!parts[part] || format === 'raw') continue;
      let type =
        rows.find(({ record }) => record[part])?.[part].type ??
        before?.[part] ??
        this.latest[part] ??
        (await this.find(part, where, rows[0] as Row, signal));
      if (!type) continue;
      for (const row of rows) {
        if (row.record[part]) type = row[part].type;
        else if (row[part].type !== type) row[part] = { type, cell: null };
      }
      this.latest[part] = last[part] = JSON.parse(signatureOf(type)) as ValueType;
    }
    return last;
  }

  /** Asks the other checkpoints, then the topic's records, and last the registry. */
  private async find(
    part: RecordPart,
    where: SourcePartition,
    first: Row,
    signal: AbortSignal,
  ): Promise<ValueType | undefined> {
    const { settings, topic, shape } = this;
    for await (const { columns } of checkpointsOf(settings, topic, signal))
      if (columns?.[part]) return columns[part];
    if (part === 'value') {
      const near = await findNearestValue(settings, topic, where, first.record.offset, signal);
      if (near) return near.schema ? shape.schema(near.schema).type : near.value.type;
    }
    const { schemas } = settings.decoding;
    const schema = schemas && (await undefinedOn(schemas.latest(topic.topic, part), 'denied'));
    if (part === 'value') return schema && shape.schema(schema).type;
    return schema ? shape.key({ type: schema.type, cell: null }).type : first.key.type;
  }
}
