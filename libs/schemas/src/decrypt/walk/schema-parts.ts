/** Finds the parts of a JSON Schema that may apply to a value, without validating the value. */
import { unescape } from 'node:querystring';
import { TopickeepError } from '@topickeep/runtime';
import { membersOf } from '../../decode/json-parts.ts';
import { listOf, parsed, placeOf, resolve, type Place } from '../../decode/json-schema/places.ts';

export interface Part extends Place {
  /** False for one of several choices that may all fit the value. */
  isSure: boolean;
}

const TYPES_BY_START: Record<string, string> = { '"': 'string', '{': 'object', '[': 'array' };

export class SchemaParts {
  readonly top: Part;
  private readonly documents: Map<string, unknown>;
  /** The schemas that have an `$id` or an `$anchor`, by the last part of that. */
  private readonly identified = new Map<string, Place>();

  constructor(schema: string, referenced: Map<string, string>) {
    const own = parsed(schema);
    if (own === undefined) throw new TopickeepError('damaged', 'its schema is not JSON');
    this.top = { ...placeOf(own, own), isSure: true };
    this.documents = new Map([...referenced].map(([url, text]) => [url, parsed(text)]));
    for (const [url, document] of [...this.documents, ['', own] as const]) {
      this.identified.set(lastPartOf(url), placeOf(document, document));
      this.identify(document, document);
    }
  }

  /** Lists a part, and those that it refers to or combines. `json` is a string, object or array. */
  expand(part: Part, json: string, outer: object[] = []): Part[] {
    const { schema, document, isSure } = part;
    if (outer.includes(schema)) return [];
    const inner = (place: Place): Part[] =>
      this.expand({ ...place, isSure }, json, [...outer, schema]);
    const combined = (list: unknown): Part[][] =>
      listOf(list).map((one) => inner(placeOf(one, document)));
    const referred =
      typeof schema.$ref === 'string' ? inner(this.follow(schema.$ref, document)) : [];
    const chosen = [schema.oneOf, schema.anyOf].flatMap((list) => choose(combined(list), json));
    return [part, ...referred, ...combined(schema.allOf).flat(), ...chosen];
  }

  /** What a lost reference leads to may have tags, so it cannot be passed over. */
  private follow(reference: string, own: unknown): Place {
    const [url = '', fragment = ''] = reference.split('#');
    const document = url
      ? (this.documents.get(url) ?? this.identified.get(lastPartOf(url))?.schema)
      : own;
    const found = /^[^/]/.test(fragment)
      ? this.identified.get(`#${fragment}`)
      : resolve(`#${unescape(fragment)}`, document, this.documents);
    if (found) return found;
    throw new TopickeepError('damaged', `its schema refers to ${reference}, which is not known`);
  }

  private identify(schema: unknown, document: unknown): void {
    if (typeof schema !== 'object' || schema === null) return;
    const { $id, $anchor } = schema as Record<string, unknown>;
    if (typeof $id === 'string') this.identified.set(lastPartOf($id), placeOf(schema, document));
    if (typeof $anchor === 'string') this.identified.set(`#${$anchor}`, placeOf(schema, document));
    for (const inner of Object.values(schema)) this.identify(inner, document);
  }
}

export function declares({ schema }: Part, type: string): boolean {
  return [schema.type].flat().includes(type);
}

/** Each choice is a list of parts. Only what encryption leaves as it was can rule a choice out. */
function choose(choices: Part[][], json: string): Part[] {
  if (choices.length === 0) return [];
  const [type = '', members] = [TYPES_BY_START[json[0] ?? ''], membersOf(json)];
  const mayFit = (part: Part): boolean =>
    (part.schema.type === undefined || declares(part, type)) &&
    listOf(part.schema.required).every((name) => members?.has(name as string) ?? true);
  const left = choices.filter((parts) => parts.every((part) => !part.isSure || mayFit(part)));
  return left.flat().map((part) => (left.length > 1 ? { ...part, isSure: false } : part));
}

function lastPartOf(url: string): string {
  return url.slice(url.lastIndexOf('/') + 1).replace(/#$/, '');
}
