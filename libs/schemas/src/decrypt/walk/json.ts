/** Walks JSON as text, so that every number keeps its digits. */
import { isUtf8 } from 'node:buffer';
import { itemsOf, membersOf, objectOf, unquoted } from '../../decode/json-parts.ts';
import { placeOf } from '../../decode/json-schema/places.ts';
import { isJson } from '../../decode/json-walker.ts';
import { tagsIn } from '../tags.ts';
import { declares, SchemaParts, type Part } from './schema-parts.ts';
import type { UndoFor, Walk } from './walk.ts';

/** Where a value is. Java's client writes `$.a[0].b` where Node's writes `$.a.b`. */
interface Path {
  plain: string;
  indexed: string;
  /** The nearest property, which the top value lacks. */
  field?: { names: string[]; tags: string[] };
}

export function jsonWalk(schema: string, referenced: Map<string, string>, undoFor: UndoFor): Walk {
  const parts = new SchemaParts(schema, referenced);
  const walker = new Walker(parts, undoFor);
  return (payload) => {
    if (!isUtf8(payload) || !isJson(payload)) throw new RangeError('The payload is not JSON');
    const top = { plain: '$', indexed: '$' };
    return Buffer.from(walker.value(payload.toString().trim(), parts.top, top));
  };
}

class Walker {
  private readonly parts: SchemaParts;
  private readonly undoFor: UndoFor;

  constructor(parts: SchemaParts, undoFor: UndoFor) {
    this.parts = parts;
    this.undoFor = undoFor;
  }

  value(json: string, part: Part, path: Path): string {
    if (json[0] === '"') return this.text(json, this.parts.expand(part, json), path);
    if (json[0] === '{') return this.object(json, this.parts.expand(part, json), path);
    return json[0] === '[' ? this.array(json, this.parts.expand(part, json), path) : json;
  }

  private text(json: string, parts: Part[], { field }: Path): string {
    const undo =
      field &&
      this.undoFor({
        ...field,
        doubtfulTags: parts.flatMap(({ schema }) => tagsIn(schema)),
        isSure: parts.some((part) => part.isSure && declares(part, 'string')),
      });
    if (!undo) return json;
    const stored = Buffer.from(unquoted(json));
    const plain = undo(stored, true);
    return plain === stored ? json : JSON.stringify(plain.toString());
  }

  /** No client looks at members that the schema does not list, such as those of a map. */
  private object(json: string, parts: Part[], path: Path): string {
    const members = membersOf(json) as Map<string, string>;
    for (const { schema, document, isSure } of parts) {
      for (const [name, property] of Object.entries(schema.properties ?? {})) {
        const member = members.get(name);
        if (member === undefined) continue;
        const part = { ...placeOf(property, document), isSure };
        members.set(name, this.value(member, part, pathOf(name, part, path)));
      }
    }
    return objectOf(members);
  }

  private array(json: string, parts: Part[], path: Path): string {
    let items = itemsOf(json) as string[];
    const inner = { ...path, indexed: `${path.indexed}[0]` };
    for (const { schema, document, isSure } of parts) {
      if (!schema.items) continue;
      const part = { ...placeOf(schema.items, document), isSure };
      items = items.map((item) => this.value(item, part, inner));
    }
    return `[${items.join(',')}]`;
  }
}

function pathOf(name: string, { schema }: Part, outer: Path): Path {
  const [plain, indexed] = [`${outer.plain}.${name}`, `${outer.indexed}.${name}`];
  return { plain, indexed, field: { names: [plain, indexed], tags: tagsIn(schema) } };
}
