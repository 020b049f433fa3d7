import type { Logger } from '@topickeep/runtime';

/** What may leave a table other than its topic. Each is said once. */
export class TableWarnings {
  private readonly log: Logger;
  private readonly said = new Set<string>();

  constructor(log: Logger) {
    this.log = log;
  }

  ofMovedRow(topic: string): void {
    this.say(
      `A row of ${topic} has records in several partitions, so the later timestamp wins`,
      'That holds within one run, for about a million rows. Rebuild such a table in one run, with one exporter.',
    );
  }

  ofOtherFamily(table: string, family: string): void {
    this.say(
      `The family ${family} of ${table} is not marked as this topic's, so its cells stay when a later value leaves out ${family}`,
      'Give --replace-rows, unless another writer has cells in the same rows.',
    );
  }

  private say(message: string, nextStep: string): void {
    if (!this.said.has(message)) this.log.warn(message, { nextStep });
    this.said.add(message);
  }
}
