import type { Properties } from '../servers/kafka-config.ts';

/** A string stands for its UTF-8 bytes. */
export type Bytes = string | Uint8Array;

export interface NewRecord {
  /** 0 unless given. */
  partition?: number;
  key?: Bytes | null;
  value?: Bytes | null;
  headers?: (readonly [name: Bytes, value: Bytes | null])[];
  /** Now, unless given. */
  timestamp?: number | bigint;
}

export interface ConsumedRecord {
  partition: number;
  offset: number;
  timestamp: bigint;
  timestampType: 'CreateTime' | 'LogAppendTime';
  key: Buffer | null;
  value: Buffer | null;
  headers: [name: Buffer, value: Buffer | null][];
}

export interface ProducerOptions {
  compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
  /** The Java producer's own properties. */
  properties?: Properties;
}

export interface BatchOptions {
  partition?: number;
  /** `raw-snappy` is what librdkafka writes. */
  compression?: 'none' | 'raw-snappy' | 'zstd';
}

export interface GenerateOptions extends ProducerOptions {
  count: number;
  /** Record n has the key `key-<n>` and goes to partition n modulo their count. From 0 unless given. */
  first?: number;
  /** 100 unless given. Values compress to about half. */
  valueBytes?: number;
  /** JSON events and two headers, in place of random text and one. */
  events?: boolean;
  /** Fills only this many of the first partitions. */
  spreadOver?: number;
  seed?: number;
  /** Record n gets this plus n milliseconds. Unless given, each gets the time of its sending. */
  timestamp?: number;
}

export interface ReadOptions {
  partition?: number;
  /** Also read aborted and open transactions. */
  uncommitted?: boolean;
}

export interface TopicOptions {
  partitions?: number;
  replicationFactor?: number;
  configs?: Properties;
}

export interface TopicDescription {
  id: string;
  partitions: { partition: number; leader: number; replicas: number[]; inSync: number[] }[];
  /** Only what is set on the topic itself. */
  configs: Record<string, string>;
}

export interface PartitionOffsets {
  partition: number;
  start: number;
  end: number;
}

export interface PartitionDigest {
  partition: number;
  count: number;
  sha256: string;
}

export interface GroupOffset {
  topic: string;
  partition: number;
  offset: number;
  metadata?: string;
}

export interface Producer {
  /** Resolves to each record's offset. */
  send(topic: string, records: NewRecord[]): Promise<number[]>;
  /** Leaves an open transaction open. */
  close(): Promise<void>;
}

/** A send begins a transaction unless one is open. */
export interface TransactionalProducer extends Producer {
  commit(): Promise<void>;
  abort(): Promise<void>;
}

export interface GroupMember extends AsyncDisposable {
  leave(): Promise<void>;
}

/** Avro's longs come as bigints, its bytes as Buffers, and its maps as Maps in file order. */
export interface AvroFile<T> {
  schemaName: string;
  metadata: Record<string, string>;
  records: T[];
}

export interface ArchivedRecord {
  key: Buffer | null;
  value: Buffer | null;
  headers: Map<string, Buffer>;
  topic: string;
  partition: number;
  timestamp: bigint;
  offset: bigint;
  /** These two are missing from kafka-data-keep's files. */
  exact_headers?: { key: Buffer; value: Buffer | null }[] | null;
  log_append_time?: boolean;
}
