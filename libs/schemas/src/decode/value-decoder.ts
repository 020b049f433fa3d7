/** Finds the schemas of the registry's wire format: a zero byte, a schema id, and the payload. */
import type { TopicContents } from '@topickeep/layout';
import { undefinedOn } from '@topickeep/runtime';
import { parseContext } from '../registry/subject-names.ts';
import { finderIn, type Finder } from './find-schema.ts';
import { KeySchemas } from './key-schemas.ts';
import type { SchemaSource } from './schema-sources.ts';
import { compile, failing, HEADER_BYTES, type ValueSchema } from './value-schema.ts';

/** The cache is bounded, because bytes that are not in the wire format can name any id. */
const SCHEMAS_KEPT = 10_000;

export type RecordPart = 'key' | 'value';

export interface DecodingOptions {
  /** If set, every id is looked up in this context alone. */
  context?: string;
  /** Receives a message for each id of a topic that is not decoded, as its schema is in doubt. */
  onDoubt?(message: string): void;
}

/** Reads a value's schema id, or returns undefined if the value is not in the wire format. */
export function schemaIdOf(value: Buffer): number | undefined {
  return value.length >= HEADER_BYTES && value[0] === 0 ? value.readUInt32BE(1) : undefined;
}

export class ValueSchemas {
  /** For keys that may or may not be in the wire format. */
  readonly likelyKeys = new KeySchemas({
    load: (topic, id) => undefinedOn(this.load(topic, 'key', id), 'denied', 'refused'),
    idsOf: (topic, name) => this.subjectIds(topic, name),
  });
  readonly context: string | undefined;
  private readonly lookUp: Finder;
  private readonly onDoubt: DecodingOptions['onDoubt'];
  /** The cache by topic and id. The maps are nested so that a look-up builds no string. */
  private readonly known: Record<RecordPart, Map<string, Map<number, ValueSchema>>> = {
    key: new Map(),
    value: new Map(),
  };
  private knownCount = 0;

  constructor(source: SchemaSource | Finder, { context, onDoubt }: DecodingOptions = {}) {
    this.lookUp = 'find' in source ? source : finderIn(source);
    this.context = context ? parseContext(context) : undefined;
    this.onDoubt = onDoubt;
  }

  /** Gets a schema. An unknown or unusable schema fails each `decode`, while an outage throws. */
  get(topic: string, part: RecordPart, id: number): ValueSchema | Promise<ValueSchema> {
    const known = this.known[part].get(topic)?.get(id);
    if (known) return known;
    const unknown = `is not known${this.context ? ` in the context ${this.context}` : ''}`;
    return this.load(topic, part, id).then((schema) => schema ?? failing(id, unknown));
  }

  /** Lists the ids of the versions of the topic's own subject, oldest first. */
  versionIds(topic: string, part: RecordPart): Promise<number[]> {
    return this.subjectIds(topic, `${topic}-${part}`);
  }

  /** The same for any subject that the topic's records may be registered under. */
  subjectIds(topic: string, name: string): Promise<number[]> {
    return this.lookUp.idsOf({ topic, name, context: this.context });
  }

  /** Gets the last version of the topic's own subject, if it has one. */
  async latest(topic: string, part: RecordPart): Promise<ValueSchema | undefined> {
    const id = (await this.versionIds(topic, part)).at(-1);
    return id === undefined ? undefined : this.get(topic, part, id);
  }

  /** Call this before reading archived records. Only an archive's decoder implements it. */
  prepare?(generations: TopicContents[]): Promise<void>;

  protected forget(topic: string): void {
    for (const byTopic of Object.values(this.known)) byTopic.delete(topic);
    this.likelyKeys.clear();
  }

  private async load(
    topic: string,
    part: RecordPart,
    id: number,
  ): Promise<ValueSchema | undefined> {
    const lookup = await this.lookUp.find({
      topic,
      name: `${topic}-${part}`,
      id,
      context: this.context,
    });
    if (!lookup) return undefined;
    const schema =
      'found' in lookup ? await compile(id, lookup.found) : this.doubted(id, lookup.doubt);
    if (this.knownCount++ >= SCHEMAS_KEPT) {
      for (const byTopic of Object.values(this.known)) byTopic.clear();
      this.knownCount = 1;
    }
    const byId = this.known[part].get(topic) ?? new Map<number, ValueSchema>();
    this.known[part].set(topic, byId.set(id, schema));
    return schema;
  }

  private doubted(id: number, why: string): ValueSchema {
    this.onDoubt?.(`schema ${id} ${why}`);
    return failing(id, why);
  }
}
