/** Prints a datum, and reaches into one. */
import { JsonText } from './exact-json.ts';
import { membersOf, unquoted } from './json-parts.ts';
import { decimalText, doubleText, floatText, timeText } from './scalar-text.ts';
import { JSON_TYPE, type Datum, type Field, type ValueType } from './value-types.ts';

/**
 * Gives one line of exact JSON. Times are in RFC 3339 and bytes in base64. Decimals, NaN and the
 * infinities are strings, and longs are numbers with all their digits.
 */
export function jsonOf({ type, cell }: Datum): string {
  return cellJson(type, cell);
}

/** Gives a scalar as plain text without quotes, and anything nested as JSON. */
export function textOf({ type, cell }: Datum): string | null {
  if (cell === null || cell === undefined) return null;
  switch (type.kind) {
    case 'record':
    case 'array':
    case 'map':
      return cellJson(type, cell);
    case 'json': {
      const { text } = cell as JsonText;
      return text.startsWith('"') ? unquoted(text) : text;
    }
    default:
      return scalarText(type, cell);
  }
}

/** Lists the parts of a record, a map or a JSON object. Gives undefined for anything else. */
export function fieldsOf({ type, cell }: Datum): [string, Datum][] | undefined {
  if (cell === null || cell === undefined) return undefined;
  if (type.kind === 'json') {
    const members = membersOf((cell as JsonText).text);
    if (!members) return undefined;
    const parts: [string, Datum][] = [];
    members.forEach((json, name) => parts.push([name, jsonDatum(json)]));
    return parts;
  }
  if (type.kind === 'map') {
    const entries = cell as Map<string, unknown>;
    return Array.from(entries, ([name, inner]) => [name, { type: type.values, cell: inner }]);
  }
  if (type.kind !== 'record') return undefined;
  const parts: [string, Datum][] = [];
  for (const field of type.fields) {
    const part = { type: field.type, cell: (cell as Record<string, unknown>)[field.name] };
    if (field.isRest) for (const member of fieldsOf(part) ?? []) parts.push(member);
    else if (part.cell !== undefined) parts.push([field.name, part]);
  }
  return parts;
}

/** Finds a part by its name. Dots reach into nested values, unless a name has them itself. */
export function fieldOf(datum: Datum, path: string): Datum | undefined {
  const parts = fieldsOf(datum) ?? [];
  const whole = parts.find(([name]) => name === path);
  if (whole) return whole[1];
  for (const [name, part] of parts) {
    const leadsOn = path[name.length] === '.' && path.startsWith(name);
    const found = leadsOn ? fieldOf(part, path.slice(name.length + 1)) : undefined;
    if (found) return found;
  }
  return undefined;
}

function jsonDatum(json: string): Datum {
  return { type: JSON_TYPE, cell: json === 'null' ? null : new JsonText(json) };
}

function cellJson(type: ValueType, cell: unknown): string {
  if (cell === null || cell === undefined) return 'null';
  switch (type.kind) {
    case 'json':
      return (cell as JsonText).text;
    case 'string':
    case 'uuid':
      return JSON.stringify(cell);
    case 'boolean':
    case 'int':
    case 'long':
      return String(cell);
    case 'float':
    case 'double':
      return Number.isFinite(cell) ? scalarText(type, cell) : `"${cell as number}"`;
    case 'decimal':
      return type.isInteger ? String(cell) : `"${scalarText(type, cell)}"`;
    case 'bytes':
      return `"${scalarText(type, cell)}"`;
    case 'record':
      return recordJson(type.fields, cell as Record<string, unknown>);
    case 'array':
      return `[${(cell as unknown[]).map((item) => cellJson(type.items, item)).join(',')}]`;
    case 'map':
      return mapJson(type.values, cell as Map<string, unknown>);
    default: {
      const text = timeText(type.kind, cell);
      return text === undefined ? String(cell) : `"${text}"`;
    }
  }
}

function recordJson(fields: Field[], cells: Record<string, unknown>): string {
  let members = '';
  for (const { name, type, isRest } of fields) {
    const cell = cells[name];
    if (cell === undefined || (isRest && cell === null)) continue;
    if (members) members += ',';
    const json = cellJson(type, cell);
    members += isRest ? json.slice(1, -1) : `${JSON.stringify(name)}:${json}`;
  }
  return `{${members}}`;
}

function mapJson(values: ValueType, entries: Map<string, unknown>): string {
  let members = '';
  for (const [name, cell] of entries)
    members += `${members && ','}${JSON.stringify(name)}:${cellJson(values, cell)}`;
  return `{${members}}`;
}

function scalarText(type: ValueType, cell: unknown): string {
  switch (type.kind) {
    case 'string':
      return cell as string;
    case 'bytes':
      return (cell as Buffer).toString('base64');
    case 'decimal':
      return decimalText(cell as bigint, type.scale);
    case 'float':
      return floatText(cell as number);
    case 'double':
      return doubleText(cell as number);
    default:
      return timeText(type.kind, cell) ?? String(cell);
  }
}
