import type { Finding } from '@topickeep/contracts';
import type { ArchiveReader } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import pLimit from 'p-limit';
import { PARALLEL, type Schemas } from '../registry/read-registry.ts';
import { arrange } from './arrange.ts';
import { chooseLives, type Choice } from './choose-lives.ts';
import { IdAudit } from './id-audit.ts';
import { offerFor } from './offer.ts';
import * as report from './recovery-findings.ts';
import { RegistryHistory } from './registry-history.ts';
import { settleIds } from './settle-ids.ts';
import { UsedIds, type Selected } from './used-ids.ts';

/** Works out, from an archive's whole history of registries, what the restored records need. */
export class SchemaRecovery {
  readonly history: RegistryHistory;
  readonly ids: IdAudit;
  private readonly store: ObjectStore;
  private readonly usedIds = new UsedIds();

  constructor(store: ObjectStore) {
    this.store = store;
    this.history = new RegistryHistory(store);
    this.ids = new IdAudit(this.history);
  }

  /** Returns the schemas to import, or refuses if no single registry can serve these records. */
  async recover(
    selected: Selected[],
    signal?: AbortSignal,
  ): Promise<{ schemas: Schemas; findings: Finding[] }> {
    const reader = { store: this.store, signal };
    const topics = await this.withLives(reader, selected);
    const { lives, versions, subjects } = offerFor(topics);
    if (!lives[0]) throw noSchemas();
    const offered = versions.map(({ held }) => held);
    const excluded = await settleIds(reader, this.usedIds, topics, offered);
    const kept = versions.filter(({ held }) => !excluded.has(held));
    const past = kept.filter(({ held }) => !lives.some(({ current }) => current.has(held)));
    const arranged = arrange(kept);
    const ids = new Set(arranged.map(({ id }) => id));
    return {
      schemas: { ...lives[0].config, subjects, versions: arranged },
      findings: [
        ...this.doubts(topics),
        ...(await this.ids.withRegistry(reader, selected, ids)),
        ...report.recovered(past.map(({ held }) => held)),
        ...report.leftOut([...excluded]),
      ],
    };
  }

  private async withLives(
    reader: ArchiveReader,
    selected: Selected[],
  ): Promise<(Selected & Choice)[]> {
    await this.history.refresh(reader.signal);
    this.history.assertNewestRead();
    return pLimit(PARALLEL).map(selected, async (one) => ({
      ...one,
      ...(await chooseLives(reader, this.history, one.contents, one.filter)),
    }));
  }

  private doubts(topics: (Selected & Choice)[]): Finding[] {
    const namesWhere = (test: (choice: Choice) => boolean): string[] =>
      topics.filter(test).map(({ contents }) => contents.topic);
    const unread = new Set(topics.flatMap((topic) => topic.unread));
    return [
      ...[...unread].map(report.unreadable),
      ...report.withoutRegistry(namesWhere(({ lives }) => lives.length === 0)),
      ...report.chosenByTime(
        namesWhere(({ byTime }) => byTime),
        this.history.livesOf(),
      ),
    ];
  }
}

function noSchemas(): TopickeepError {
  return new TopickeepError('refused', 'The archive has no schemas for these topics', {
    nextStep:
      'Restore without --schema-registry. A backup saves them when it is given that option.',
  });
}
