import { appendRecords, type Kafka } from '@topickeep/kafka';
import { encodePlanRecord, type PlanRecord } from '@topickeep/layout';

/** A record is at most about 2 KB, so a batch stays under the broker's default limit. */
const RECORDS_PER_BATCH = 400;

/** Appends in order. A retry may repeat records, which restorers pass over. */
export async function writePlanRecords(
  kafka: Kafka,
  where: { topic: string; partition: number },
  records: PlanRecord[],
  signal?: AbortSignal,
): Promise<void> {
  for (let start = 0; start < records.length; start += RECORDS_PER_BATCH) {
    const batch = records.slice(start, start + RECORDS_PER_BATCH).map(encodePlanRecord);
    await appendRecords(kafka, where, batch, { signal });
  }
}
