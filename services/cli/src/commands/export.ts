import type { Exporter, ExportResult } from '@topickeep/exporter';
import { formatBytes } from '@topickeep/runtime';
import type { exportOptions } from '../catalog/export.ts';
import type { Outcome } from '../options/command.ts';
import type { Values } from '../options/option.ts';
import { printResult } from '../output/print.ts';
import { Progress } from '../output/progress.ts';
import { counted, elapsedText, findingsText } from '../output/text.ts';
import type { Session } from '../session.ts';
import { createExporter } from '../wiring/exporter.ts';
import { openKafka } from '../wiring/kafka.ts';

export async function exportRecords(
  values: Values<typeof exportOptions>,
  session: Session,
): Promise<Outcome> {
  const kafka = await openKafka(values, session);
  const exporter = await createExporter(values, kafka, session);
  session.ready = true;
  if (session.isService) return exporter.run(kafka, values.groupId, session.signal);

  const result = await exportOnce(exporter, session);
  await printResult(values, result, describe);
  return result.status;
}

async function exportOnce(exporter: Exporter, { signal, log }: Session): Promise<ExportResult> {
  using progress = new Progress('Exporting', 'records', log);
  return await exporter.runOnce(signal, (done, total) => progress.update(done, total));
}

function describe({
  status,
  records,
  files,
  bytes,
  deadLetters,
  findings,
}: ExportResult): string[] {
  const verdict = status === 'complete' ? 'Complete' : `${status.toUpperCase()}, see above`;
  const written = `${counted(records, 'record')} to ${counted(files, 'file')} (${formatBytes(bytes)})`;
  const dead = deadLetters > 0 ? ` and ${counted(deadLetters, 'dead letter')}` : '';
  return [findingsText(findings), `${verdict}: wrote ${written}${dead} in ${elapsedText()}.`];
}
