/** Compiles a JSON Schema into a reader. The schema only chooses types: values are not validated. */
import { Cursor } from '../cursor.ts';
import { jsonCell, JsonText } from '../exact-json.ts';
import { compact } from '../json-parts.ts';
import { fitsColumns, type Field, type PayloadReader } from '../value-types.ts';
import { ANY, arrayNode, cellOf, mapNode, objectNode, SCALARS, type JsonNode } from './nodes.ts';
import { listOf, parsed, placeOf, resolve, type Keywords, type Place } from './places.ts';

export function readJson(payload: Buffer): JsonText | null {
  const cell = jsonCell(new Cursor(payload).text(payload.length));
  return cell && new JsonText(compact(cell.text));
}

/** `referenced` has the text of other schemas, by the names that `$ref` calls them. */
export function jsonSchemaReader(schema: string, referenced: Map<string, string>): PayloadReader {
  const document = parsed(schema);
  const compiler = new Compiler(new Map([...referenced].map(([url, text]) => [url, parsed(text)])));
  const node = compiler.compile(placeOf(document, document), true);
  const root = node.type.kind === 'record' ? node : ANY;
  const { title } = placeOf(document, document).schema;
  return {
    title: typeof title === 'string' ? title : undefined,
    type: root.type,
    read(payload) {
      const cell = cellOf(root, readJson(payload)?.text ?? 'null');
      if (cell === undefined) throw new TypeError('The value is not an object');
      return cell;
    },
  };
}

class Compiler {
  private readonly documents: Map<string, unknown>;
  private readonly nodes = new Map<Keywords, JsonNode>();

  constructor(documents: Map<string, unknown>) {
    this.documents = documents;
  }

  compile(place: Place, isTop = false): JsonNode {
    const known = this.nodes.get(place.schema);
    if (known) return known;
    // A column cannot contain its own type, so a schema that refers to itself gives JSON there.
    this.nodes.set(place.schema, ANY);
    const { $ref, type, properties } = place.schema;
    const built =
      typeof $ref === 'string' && !type && !properties
        ? this.compile(this.resolve($ref, place.document), isTop)
        : this.build(this.partsOf(place, new Set()), isTop);
    const node = fitsColumns(built.type) ? built : ANY;
    this.nodes.set(place.schema, node);
    return node;
  }

  private build(parts: Place[], isTop: boolean): JsonNode {
    const typed = parts.find(({ schema }) => typesOf(schema).length > 0);
    const [type, ...others] = typed ? typesOf(typed.schema) : [];
    if (!typed || others.length > 0) return ANY;
    const inner = (keyword: 'items' | 'additionalProperties'): JsonNode =>
      this.compile(placeOf(typed.schema[keyword], typed.document));
    if (type === 'array') return arrayNode(inner('items'));
    if (type !== 'object') return SCALARS.get(type) ?? ANY;
    const properties = this.propertiesOf(parts);
    const { additionalProperties, patternProperties } = typed.schema;
    const isClosed = additionalProperties === false && !patternProperties;
    if (properties.length > 0) return objectNode(properties, isTop || !isClosed);
    const values = inner('additionalProperties');
    return values === ANY || patternProperties ? ANY : mapNode(values);
  }

  private propertiesOf(parts: Place[]): { field: Field; node: JsonNode }[] {
    const required = parts.flatMap(({ schema }) => listOf(schema.required));
    const places = new Map<string, Place>();
    for (const { schema, document } of parts)
      for (const [name, property] of Object.entries(schema.properties ?? {}))
        if (name && !places.has(name)) places.set(name, placeOf(property, document));
    return Array.from(places, ([name, place]) => {
      const node = this.compile(place);
      const given = place.schema.default;
      const cell = given === undefined ? undefined : cellOf(node, JSON.stringify(given));
      const absent = cell ?? (required.includes(name) ? undefined : null);
      return {
        node,
        field: { name, type: node.type, ...(absent !== undefined && { default: absent }) },
      };
    });
  }

  /** Lists the schemas that all apply: the place's own, and those that it refers to or combines. */
  private partsOf(place: Place, seen: Set<Keywords>): Place[] {
    const { schema, document } = place;
    if (seen.has(schema)) return [];
    seen.add(schema);
    const choices = [...listOf(schema.oneOf), ...listOf(schema.anyOf)].filter(
      (choice) => (choice as Keywords | null)?.type !== 'null',
    );
    const combined = [...listOf(schema.allOf), ...(choices.length === 1 ? choices : [])];
    const others = combined.map((part) => placeOf(part, document));
    if (typeof schema.$ref === 'string') others.unshift(this.resolve(schema.$ref, document));
    return [place, ...others.flatMap((other) => this.partsOf(other, seen))];
  }

  /** A reference that leads nowhere gives a schema that says nothing. */
  private resolve(reference: string, own: unknown): Place {
    return resolve(reference, own, this.documents) ?? placeOf(undefined, own);
  }
}

function typesOf({ type, properties, enum: symbols }: Keywords): unknown[] {
  if (type !== undefined) return [type].flat().filter((one) => one !== 'null');
  if (properties) return ['object'];
  return [...new Set(listOf(symbols).flatMap((one) => (one === null ? [] : [typeof one])))];
}
