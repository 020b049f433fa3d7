/** Tells keys in the registry's wire format from binary keys that merely start with a zero byte. */
import type { ValueSchema } from './value-schema.ts';

/** A big-endian long below 2^40 has this length, and seems to name an id that may well exist. */
export const LONG_BYTES = 8;
/** One in 256 random keys seems to name an id, nearly always a larger one than registries give out. */
export const MAX_USUAL_ID = 0xffffff;
/** A schema that is registered later, under an id that a binary key seemed to name, is seen by then. */
const KEPT_MS = 60_000;
const IDS_KEPT = 10_000;

export interface KeyLookUps {
  /** Gives undefined for an id that is unknown, or that the registry does not let us read. */
  load(topic: string, id: number): Promise<ValueSchema | undefined>;
  idsOf(topic: string, subject: string): Promise<number[]>;
}

export class KeySchemas {
  private readonly lookUps: KeyLookUps;
  private readonly answers = new Map<string, { schema?: ValueSchema; until: number }>();
  private readonly subjects = new Map<string, { ids: number[]; until: number }>();

  constructor(lookUps: KeyLookUps) {
    this.lookUps = lookUps;
  }

  /** Gives the schema that a key probably has. The key may still turn out not to fit it. */
  of(
    topic: string,
    id: number,
    key: Buffer,
  ): ValueSchema | undefined | Promise<ValueSchema | undefined> {
    if (id === 0) return undefined;
    const mayBeLong = key.length === LONG_BYTES;
    const name = `${topic}/${id}/${mayBeLong}`;
    const known = this.answers.get(name);
    if (known && (known.schema || Date.now() < known.until)) return known.schema;
    return this.find(topic, id, mayBeLong).then((schema) => {
      if (this.answers.size >= IDS_KEPT) this.clear();
      this.answers.set(name, { schema, until: Date.now() + KEPT_MS });
      return schema;
    });
  }

  clear(): void {
    this.answers.clear();
    this.subjects.clear();
  }

  private async isListed(topic: string, subject: string, id: number): Promise<boolean> {
    const name = `${topic}/${subject}`;
    let listed = this.subjects.get(name);
    // A list that lacks a usual id is read again, as the id may have been registered since.
    if (!listed || Date.now() > listed.until || (id <= MAX_USUAL_ID && !listed.ids.includes(id))) {
      listed = { ids: await this.lookUps.idsOf(topic, subject), until: Date.now() + KEPT_MS };
      this.subjects.set(name, listed);
    }
    return listed.ids.includes(id);
  }

  /** A key that may be a long counts only if one of the three naming strategies has its id. */
  private async find(
    topic: string,
    id: number,
    mayBeLong: boolean,
  ): Promise<ValueSchema | undefined> {
    if (id > MAX_USUAL_ID && !(await this.isListed(topic, `${topic}-key`, id))) return undefined;
    const schema = await this.lookUps.load(topic, id);
    if (!schema || !mayBeLong) return schema;
    const byName = schema.name ? [schema.name, `${topic}-${schema.name}`] : [];
    for (const subject of [`${topic}-key`, ...byName])
      if (await this.isListed(topic, subject, id)) return schema;
    return undefined;
  }
}
