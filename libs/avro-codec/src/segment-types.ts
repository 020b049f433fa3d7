/** Offsets from `start` up to, but not including, `end`. */
export interface OffsetRange {
  start: number;
  end: number;
}

/** What is known of some records without decoding them. With no records, only `count` is valid. */
export interface RecordStats {
  count: number;
  lastOffset: number;
  /** Rounded outwards where a timestamp is beyond 2^53. */
  minTimestamp: number;
  maxTimestamp: number;
}

/** What our segments say of themselves in their container's metadata. */
export interface SegmentInfo extends RecordStats {
  /** Empty where the broker has no topic ids. */
  topicId: string;
  /** Of the last batch covered, or -1. */
  leaderEpoch: number;
  /** May be wider than the records: compaction and transactions leave holes. */
  covers: OffsetRange;
  /** Offsets just before `covers` that Kafka had deleted before they could be read. */
  lostBefore?: OffsetRange;
}

/** Uncompressed Avro records, always in our nine-field layout, whoever wrote the file. */
export interface Block {
  count: number;
  data: Buffer;
}

/** A block that was just transcoded or cut. */
export interface MeasuredBlock extends Block, RecordStats {}

/** The part of a Kafka record batch that the transcoder needs. */
export interface SourceBatch {
  baseOffset: number;
  baseTimestamp: bigint;
  maxTimestamp: bigint;
  logAppendTime: boolean;
  count: number;
  /** Kafka's records, decompressed. */
  records: Buffer;
}

/** Kafka's records for one batch, with offset deltas from 0. */
export interface TargetBatch {
  count: number;
  baseTimestamp: bigint;
  maxTimestamp: bigint;
  firstSourceOffset: number;
  lastSourceOffset: number;
  /** Starts with `headroom` free bytes, so that the batch header needs no further copy. */
  bytes: Buffer;
}

/** Which records a restore or a reader wants. Lower bounds are inclusive, as is `until`. */
export interface RecordFilter {
  fromOffset?: number;
  /** Exclusive. */
  endOffset?: number;
  since?: number;
  until?: number;
}

/** One decoded record, for the paths that are not hot. Its buffers are views of the block. */
export interface ArchivedRecord {
  offset: number;
  timestamp: bigint;
  logAppendTime: boolean;
  key: Buffer | null;
  value: Buffer | null;
  headers: { key: Buffer; value: Buffer | null }[];
}
