import { keyHistory, unlessFrozen, type JsonHistory, type KeyRecord } from '@topickeep/layout';
import { undefinedOn } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { topicIn } from '../key-subjects.ts';

/** Tells a standby which topics to look at again, because keys have been archived. */
export class NewKeys {
  private readonly history: JsonHistory<KeyRecord>;
  private newest: string | undefined;
  private hasLooked = false;

  constructor(store: ObjectStore) {
    this.history = keyHistory(store);
  }

  /** The first call names no topic, since a standby's first pass takes them all. */
  async topicsAmong(topics: Set<string>, signal?: AbortSignal): Promise<string[]> {
    const added = await this.history.list(signal, this.newest);
    const named: (string | undefined)[] = [];
    for (const { key } of this.hasLooked ? added : []) {
      const record = await unlessFrozen(undefinedOn(this.history.read(key, signal), 'damaged'));
      if (typeof record !== 'object') named.push(undefined);
      else for (const { subject } of record.dataKeys) named.push(topicIn(subject));
    }
    [this.newest, this.hasLooked] = [added.at(-1)?.key ?? this.newest, true];
    // A subject that is not named for one of the topics may serve any of them.
    const own = named.filter((topic) => topic !== undefined).filter((topic) => topics.has(topic));
    return own.length < named.length ? [...topics] : [...new Set(own)];
  }
}
