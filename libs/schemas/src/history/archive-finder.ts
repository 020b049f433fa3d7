import type { ArchiveReader, TopicContents } from '@topickeep/layout';
import { finderIn, findIn, type Lookup, type Wanted } from '../decode/find-schema.ts';
import type { SchemaSource } from '../decode/schema-sources.ts';
import { contextOf } from '../registry/subject-names.ts';
import { chooseLives, type Choice } from './choose-lives.ts';
import { candidatesFor, doubtAbout } from './choose-meaning.ts';
import { lifeSource } from './life-source.ts';
import type { Life } from './life.ts';
import { chosenByTime, unreadable } from './recovery-findings.ts';
import { RegistryHistory } from './registry-history.ts';
import { storedTimes, type Window } from './span.ts';

const ONE_SIDE = 'cat and restore can take one side of the change with --until or --since';

export interface FinderOptions {
  window?: Window;
  /** Receives, once each, the reasons to check a result that is probably right. */
  onCaveat?(message: string): void;
}

interface Followed {
  contents: TopicContents;
  /** A fingerprint of what `choice` depends on, to tell when the choice must be made again. */
  mark: string;
  choice?: Promise<Choice>;
}

/** Looks an id up in the registry as it was for the generation of the topic that is being read. */
export class ArchiveFinder {
  readonly history: RegistryHistory;
  private readonly reader: ArchiveReader;
  private readonly options: FinderOptions;
  private readonly topics = new Map<string, Followed>();
  private readonly said = new Set<string>();
  private sources = new Map<Life, SchemaSource>();
  private revision = 0;

  constructor(reader: ArchiveReader, options: FinderOptions) {
    this.history = new RegistryHistory(reader.store);
    this.reader = reader;
    this.options = options;
  }

  async refresh(): Promise<void> {
    if (!(await this.history.refresh(this.reader.signal))) return;
    this.sources = new Map();
    this.revision++;
  }

  /** Notes a topic's current generation. Returns whether earlier look-ups may no longer hold. */
  follow(contents: TopicContents): boolean {
    const timeMatters = this.history.livesOf(contents.record?.clusterId).length > 1;
    const mark = [this.revision, contents.generation, timeMatters && storedTimes(contents)?.last];
    if (this.topics.get(contents.topic)?.mark === mark.join()) return false;
    this.topics.set(contents.topic, { contents, mark: mark.join() });
    return true;
  }

  async contexts(): Promise<string[]> {
    const lists = this.history.livesOf().map((life) => this.sourceOf(life).contexts());
    return [...new Set((await Promise.all(lists)).flat())].sort();
  }

  async hasSchemasFor(topic: string): Promise<boolean> {
    return (await this.livesFor(topic)).length > 0;
  }

  async find(wanted: Wanted): Promise<Lookup> {
    const { topic, name, id, context } = wanted;
    const lives = await this.livesFor(topic);
    if (lives.length === 0)
      return { doubt: `is unknown, as the archive has no schemas of the cluster of ${topic}` };
    const candidates = candidatesFor(lives, name, id, context);
    const doubt = doubtAbout(candidates);
    if (doubt) return { doubt: `${doubt}; ${ONE_SIDE}` };
    const holders = new Set(candidates.map(({ life }) => life));
    const found = await Promise.all(
      [...holders].map((life) => findIn(this.sourceOf(life), wanted)),
    );
    // Lives that agree within each context may still have had the subject in different contexts.
    const contexts = new Set(candidates.map(({ held }) => contextOf(held.entry.subject)));
    if (contexts.size > 1 && new Set(found.map((one) => JSON.stringify(one))).size > 1)
      return { doubt: `has meant different schemas in different contexts; give --schema-context` };
    return found.at(-1);
  }

  async idsOf(subject: Omit<Wanted, 'id'>): Promise<number[]> {
    const lives = await this.livesFor(subject.topic);
    const lists = lives.map((life) => finderIn(this.sourceOf(life)).idsOf(subject));
    return (await Promise.all(lists)).flat();
  }

  /** Chooses the lives for a topic. Without a known generation, every life is a candidate. */
  async livesFor(topic: string): Promise<Life[]> {
    const followed = this.topics.get(topic);
    if (!followed) return this.history.livesOf();
    const { window = {} } = this.options;
    followed.choice ??= chooseLives(this.reader, this.history, followed.contents, window);
    const { lives, byTime, unread } = await followed.choice.catch((error: unknown) => {
      followed.choice = undefined;
      throw error;
    });
    const caveats = chosenByTime(byTime ? [topic] : [], this.history.livesOf());
    for (const { message } of [...caveats, ...unread.map(unreadable)]) this.say(message);
    return lives;
  }

  private sourceOf(life: Life): SchemaSource {
    const source = this.sources.get(life) ?? lifeSource(life);
    this.sources.set(life, source);
    return source;
  }

  private say(message: string): void {
    if (!this.said.has(message)) this.options.onCaveat?.(message);
    this.said.add(message);
  }
}
