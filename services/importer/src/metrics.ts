import { meter } from '@topickeep/runtime';

export function rowCounter(): (topic: string, rows: number) => void {
  const counter = meter().createCounter('topickeep_importer_records_total', {
    description: 'Rows written to topics',
  });
  return (topic, rows) => counter.add(rows, { topic });
}

/** `polledAt` gives each topic's last poll that went through, in milliseconds since the epoch. */
export function observePolls(polledAt: () => [topic: string, time: number][]): void {
  meter()
    .createObservableGauge('topickeep_importer_last_poll_timestamp_seconds', {
      description: "When a poll of the topic's table last went through",
    })
    .addCallback((result) => {
      for (const [topic, time] of polledAt()) result.observe(time / 1000, { topic });
    });
}
