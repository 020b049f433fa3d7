import type { Logger } from '@topickeep/runtime';
import { warnOnce, type WarnOnce } from '../warn-once.ts';

/** What may leave a table other than its topic. Each is said once. */
export class TableWarnings {
  private readonly once: WarnOnce;

  constructor(log: Logger) {
    this.once = warnOnce(log);
  }

  ofMovedRow(topic: string): void {
    this.once(`A row of ${topic} has records in several partitions, so the later timestamp wins`, {
      nextStep:
        'That holds within one run, for about a million rows. Rebuild such a table in one run, with one exporter.',
    });
  }

  ofOtherFamily(table: string, family: string): void {
    this.once(
      `The family ${family} of ${table} is not marked as this topic's, so its cells stay when a later value leaves out ${family}`,
      { nextStep: 'Give --replace-rows, unless another writer has cells in the same rows.' },
    );
  }
}
