import type { Compression, Kafka } from '@topickeep/kafka';
import type { Logger } from '@topickeep/runtime';
import type { ImportLog } from '../position/import-log.ts';
import type { Mode } from '../read/ordering.ts';
import type { IfSourceChanged } from '../resume/choose-pass.ts';
import type { Database } from '../sql/database.ts';
import type { Encoder } from '../values/encoder.ts';
import type { TopicShape } from '../write/open-topic.ts';

/** What the polls of all feeds share. */
export interface Pipeline {
  kafka: Kafka;
  importLog: ImportLog;
  encoder: Encoder;
  mode: Mode;
  delayMs: number;
  keyColumn: string | undefined;
  ifSourceChanged: IfSourceChanged;
  newTopics: TopicShape;
  compression: Compression;
  log: Logger;
  onWritten(topic: string, rows: number): void;
}

/** An open connection, and the database that it has reached. */
export interface Connected {
  database: Database;
  databaseId: string | undefined;
}
