import type { Values } from '@topickeep/config';
import type { Finding } from '@topickeep/contracts';
import { selectionOf, type Session } from '@topickeep/host';
import type { Kafka } from '@topickeep/kafka';
import { finding, isShortfall } from '@topickeep/layout/findings';
import { usageError } from '@topickeep/runtime';
import type { FeedChoice } from './feeds/choose-feeds.ts';
import { assertTopicName } from './feeds/topic-name.ts';
import { observePolls, rowCounter } from './metrics.ts';
import type { importingOptions } from './options.ts';
import type { Pipeline } from './poll/context.ts';
import { ImportLog } from './position/import-log.ts';
import { Connection } from './run/connection.ts';
import { importOnce } from './run/once.ts';
import { Polling } from './run/polling.ts';
import type { ImportResult } from './run/result.ts';
import { Source } from './run/source.ts';
import { addressOf, openDatabase } from './sql/open-database.ts';
import { createEncoder } from './values/encoder.ts';

const BROKER_DEFAULT = -1;
/** A service retries for this long before it reports a failure and turns to the next table. */
const SERVICE_PATIENCE_MS = 3000;

type ImportValues = Values<typeof importingOptions>;

export interface Importer {
  /** `onProgress` is given the rows written so far. */
  runOnce(signal: AbortSignal, onProgress: (rows: number) => void): Promise<ImportResult>;
  run(signal: AbortSignal): Promise<void>;
  /** What is wrong now or worth knowing, while it runs on. */
  findings(): Finding[];
}

export async function createImporter(
  values: ImportValues,
  kafka: Kafka,
  session: Session,
): Promise<Importer> {
  const choice = choiceOf(values, session);
  session.places.database = addressOf(values).shown;
  const connection = new Connection(() => openDatabase(values));
  session.onClose(() => connection[Symbol.asyncDispose]());

  const pipeline = await pipelineOf(values, kafka, session);
  const patienceMs = session.isService ? SERVICE_PATIENCE_MS : session.patienceMs;
  const sourceOf = (one: Pipeline): Source => new Source(one, connection, choice, patienceMs);
  const polling = new Polling(sourceOf(pipeline), values.pollInterval);
  observePolls(() => polling.polledAt);
  const findings = (): Finding[] => [
    ...(kafka.problem ? [finding('failure', 'table-failed', { message: kafka.problem })] : []),
    ...polling.findings,
  ];
  session.problems = () =>
    findings()
      .filter(isShortfall)
      .map(({ message }) => message);
  return {
    runOnce(signal, onProgress) {
      let written = 0;
      const onWritten = (topic: string, rows: number): void => {
        pipeline.onWritten(topic, rows);
        onProgress((written += rows));
      };
      return importOnce(sourceOf({ ...pipeline, onWritten }), signal);
    },
    run: (signal) => polling.run(signal),
    findings,
  };
}

async function pipelineOf(values: ImportValues, kafka: Kafka, session: Session): Promise<Pipeline> {
  const { incrementingColumn, timestampColumn, keyColumn, ifSourceChanged, compression } = values;
  if (values.delay > 0 && incrementingColumn === undefined && timestampColumn === undefined) {
    throw usageError(
      '--delay does nothing when each poll imports the whole table',
      'Give --timestamp-column or --incrementing-column too.',
    );
  }
  return {
    ...{ kafka, keyColumn, ifSourceChanged, compression },
    importLog: new ImportLog(kafka),
    encoder: await createEncoder(values, session),
    mode: { incrementingColumn, timestampColumn },
    delayMs: values.delay,
    newTopics: {
      partitionCount: values.partitions,
      replicationFactor: values.replicationFactor ?? BROKER_DEFAULT,
      configs: Object.fromEntries(values.topicConfig ?? []),
    },
    log: session.log,
    onWritten: rowCounter(),
  };
}

function choiceOf(values: ImportValues, session: Session): FeedChoice {
  const { query, topic, topicPrefix } = values;
  if (topic !== undefined && topicPrefix)
    throw usageError('--topic and --topic-prefix exclude each other', 'Give one of them.');
  if (query !== undefined) {
    if (session.given('tablesRegex') || session.given('excludeTablesRegex'))
      throw usageError('--query takes the place of tables', 'Give --query or --tables, not both.');
    if (!topic && !topicPrefix) throw usageError('--query needs a topic', 'Name it with --topic.');
  }
  if (topic || topicPrefix) assertTopicName(topic ?? topicPrefix);
  const tables = selectionOf(values.tablesRegex, values.excludeTablesRegex);
  return { tables, query, topic, topicPrefix };
}
