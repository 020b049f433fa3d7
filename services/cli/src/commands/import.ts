import { off, type Values } from '@topickeep/config';
import { generalOptions, kafkaOptions, monitoringOptions, openKafka } from '@topickeep/host';
import { printResult, type Outcome, type Session } from '@topickeep/host';
import type { Importer, ImportResult } from '@topickeep/importer';
import { importingOptions } from '@topickeep/importer/options';
import { Progress } from '../output/progress.ts';
import { counted, elapsedText, findingsText, remindersOf, table } from '../output/text.ts';
import { jsonOptions, register } from '../register.ts';

const options = {
  once: off('Stops after the rows that the tables have at the start.'),
  ...jsonOptions,
  ...importingOptions,
  ...kafkaOptions,
  ...monitoringOptions,
  ...generalOptions,
};

register({
  name: 'import',
  summary: 'Writes the rows of SQL tables to topics.',
  details:
    'Each row is written once, through kills and beside other importers: the position is stored with the records. Polling does not see deletes.',
  options,
  examples: [
    "import --from postgres://reader@db/shop --tables-regex '^orders$' --topic-prefix shop. --incrementing-column id",
    'import --from mysql://reader@db/shop --timestamp-column updated_at --key-column id --delay 30s',
    "import --from postgres://reader@db/shop --query 'SELECT id, total FROM orders' --topic totals --once",
  ],
  isService: ({ once }) => !once,
  run: importRows,
});

async function importRows(values: Values<typeof options>, session: Session): Promise<Outcome> {
  const { createImporter } = await import('@topickeep/importer');
  const importer = await createImporter(values, await openKafka(values, session), session);
  session.ready = true;
  if (session.isService) return importer.run(session.signal);

  const result = await importOnce(importer, session);
  await printResult(session, result, describe);
  return result.status;
}

async function importOnce(importer: Importer, { signal, log }: Session): Promise<ImportResult> {
  using progress = new Progress('Importing', 'records', log);
  return await importer.runOnce(signal, (rows) => progress.count(rows));
}

function describe({ status, ledger, tables, findings }: ImportResult): string[] {
  const verdict = status === 'complete' ? 'Complete' : `${status.toUpperCase()}, see above`;
  const rows = tables.map((one) => [
    ...[one.table, one.topic, one.status],
    ...[one.imported, one.alreadyImported, one.waiting, one.leftOut],
  ]);
  const rest = [
    ledger.waiting > 0 && `${counted(ledger.waiting, 'row')} waiting`,
    ledger.leftOut > 0 && `${counted(ledger.leftOut, 'row')} left out`,
  ].filter(Boolean);
  const notImported = rest.length > 0 ? ` Not imported: ${rest.join('; ')}.` : '';
  return [
    table(['TABLE', 'TOPIC', 'STATUS', 'IMPORTED', 'EARLIER', 'WAITING', 'LEFT OUT'], rows),
    findingsText(findings),
    `${verdict}: imported ${counted(ledger.imported, 'row')} in ${elapsedText()}.${notImported}${remindersOf(findings)}`,
  ];
}
