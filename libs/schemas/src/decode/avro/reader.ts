/**
 * Compiles an Avro schema into a reader of typed cells. It asks of a schema only what reading
 * needs, since registries accept names and defaults that Avro's libraries refuse.
 */
import { Cursor } from '../cursor.ts';
import { fitsColumns, type Field, type PayloadReader } from '../value-types.ts';
import { arrayNode, asJsonNode, mapNode, recordNode, unionNode } from './containers.ts';
import { plainMapNode, plainUnionNode } from './plain.ts';
import { parseSchema } from './schema-text.ts';
import { fixedNode, primitiveNode, type Annotations, type AvroNode } from './scalars.ts';

export interface Definition extends Annotations {
  type?: unknown;
  name?: string;
  namespace?: string | null;
  fields?: { name: string; type: unknown; default?: unknown; aliases?: string[] }[];
  symbols?: string[];
  items?: unknown;
  values?: unknown;
  size?: number;
}

/**
 * `referenced` lists the schemas that `schema` needs, dependencies first. With `isPlain`, the reader
 * gives the plain values of `plain.ts`, which its `type` does not describe.
 */
export function avroReader(schema: string, referenced: string[], isPlain = false): PayloadReader {
  const compiler = new Compiler(isPlain);
  for (const text of referenced) compiler.compile(parseSchema(text), '');
  const root = compiler.compile(parseSchema(schema), '');
  return {
    name: root.type.kind === 'record' ? root.label : undefined,
    type: root.type,
    read(payload) {
      // Confluent's serializers write a value of type bytes bare, without its length.
      const cursor = new Cursor(root.label === 'bytes' ? withLength(payload) : payload);
      const cell = root.read(cursor);
      if (cursor.left > 0) throw new RangeError('Bytes follow the value');
      return cell;
    },
  };
}

class Compiler {
  private readonly named = new Map<string, AvroNode>();
  private readonly isPlain: boolean;

  constructor(isPlain: boolean) {
    this.isPlain = isPlain;
  }

  compile(schema: unknown, space: string): AvroNode {
    const [union, map] = this.isPlain ? [plainUnionNode, plainMapNode] : [unionNode, mapNode];
    if (Array.isArray(schema)) return union(schema.map((one) => this.compile(one, space)));
    const definition = (typeof schema === 'string' ? { type: schema } : schema) as Definition;
    const { type } = definition ?? {};
    if (type === undefined || type === null) throw new Error('a type is missing');
    if (typeof type !== 'string') return this.compile(type, space);
    if (typeof schema !== 'string') {
      if (type === 'array') return arrayNode(this.compile(definition.items, space));
      if (type === 'map') return map(this.compile(definition.values, space));
      if (/^(record|error|enum|fixed)$/.test(type)) return this.define(definition, space);
    }
    const found =
      primitiveNode(type, this.isPlain ? {} : definition) ??
      this.named.get(fullName(type, space)) ??
      this.named.get(type);
    if (!found) throw new Error(`the type ${type} is not defined`);
    return found;
  }

  private define(definition: Definition, space: string): AvroNode {
    const { type, name = '', namespace, symbols = [], size } = definition;
    const label = fullName(name, namespace ?? space);
    if (type === 'fixed' && !Number.isInteger(size)) throw new Error(`${label} has no size`);
    const node =
      type === 'fixed'
        ? fixedNode(label, size as number, this.isPlain ? {} : definition)
        : type === 'enum'
          ? enumNode(label, symbols)
          : this.record(label, definition);
    this.named.set(label, node);
    return node;
  }

  private record(label: string, { fields }: Definition): AvroNode {
    if (!Array.isArray(fields)) throw new Error(`${label} has no fields`);
    const finished: { node?: AvroNode } = {};
    const asJson = asJsonNode(label, () => finished.node);
    if (this.isPlain) asJson.read = (cursor) => finished.node?.read(cursor);
    this.named.set(label, asJson);
    const space = label.slice(0, Math.max(label.lastIndexOf('.'), 0));
    const members = fields.map(({ name, type, aliases, default: json }) => {
      const node = this.compile(type, space);
      const field: Field = { name, type: node.type };
      const cell = json === undefined ? undefined : node.fromDefault(json);
      if (cell !== undefined) field.default = cell;
      if (Array.isArray(aliases)) field.aliases = aliases;
      return { field, node };
    });
    finished.node = recordNode(label, members);
    return fitsColumns(finished.node.type) ? finished.node : asJson;
  }
}

function enumNode(label: string, symbols: string[]): AvroNode {
  return {
    label,
    type: { kind: 'string' },
    read(cursor) {
      const symbol = symbols[cursor.int()];
      if (symbol === undefined) throw new RangeError('An enum has no such symbol');
      return symbol;
    },
    fromDefault: (json) => symbols.find((symbol) => symbol === json),
  };
}

export function fullName(name: string, space: string): string {
  if (name.includes('.')) return name.replace(/^\./, '');
  return space ? `${space}.${name}` : name;
}

function withLength(bytes: Buffer): Buffer {
  const length: number[] = [];
  let coded = bytes.length * 2;
  for (; coded >= 0x80; coded >>>= 7) length.push((coded & 0x7f) | 0x80);
  return Buffer.concat([Buffer.from([...length, coded]), bytes]);
}
