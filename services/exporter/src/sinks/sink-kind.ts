import type { Options, Values } from '@topickeep/config';
import type { Kafka } from '@topickeep/kafka';
import type { Logger } from '@topickeep/runtime';
import type { FieldDecryptor } from '@topickeep/schemas/decrypt';
import type { RecordSource } from '../source/source.ts';
import type { Sink } from './sink.ts';

export interface SinkContext {
  /** As given with `--to`. It may hold a password, so it is never printed. */
  url: string;
  log: Logger;
  /** Present if rows have their fields decrypted. The records of `source` do not. */
  decryptor?: FieldDecryptor;
  /** It connects on first use, and an export from an archive may have no broker. */
  kafka: Kafka;
  /** For a sink that has to look at other records than those of its batch. */
  source: Pick<RecordSource, 'read' | 'isArchive'>;
}

/** A kind of record sink. Every command loads this, so `open` imports the sink's own code. */
export interface SinkKind<O extends Options = Options> {
  /** The schemes of `--to` that select this kind, such as `hbase+https`. */
  schemes: string[];
  /** The form of its URLs, for help and errors. */
  example: string;
  /** Options that `export` gains. Their values are passed to `open`. */
  options: O;
  /** Topics that the sink writes to, which an export therefore never reads. */
  ownTopics?(values: Values<O>): (string | undefined)[];
  /** The options that say where in the system records go. Replicas must agree on them. */
  placeOf?(values: Values<O>): unknown[];
  /** Checks the URL and the options, and sends no request. */
  open(context: SinkContext, values: Values<O>): Promise<Sink>;
}

export const SINK_KINDS: SinkKind[] = [];

export function registerSink<O extends Options>(kind: SinkKind<O>): void {
  SINK_KINDS.push(kind as unknown as SinkKind);
}
