/** The parts of a JSON Schema, and the references between them. */

export interface Keywords {
  $ref?: unknown;
  title?: unknown;
  type?: unknown;
  enum?: unknown;
  default?: unknown;
  required?: unknown;
  properties?: object;
  patternProperties?: unknown;
  additionalProperties?: unknown;
  items?: unknown;
  allOf?: unknown;
  anyOf?: unknown;
  oneOf?: unknown;
}

/** A part of a schema, with the document in which its references start. */
export interface Place {
  schema: Keywords;
  document: unknown;
}

/** Follows a `$ref` from the document `own`. Gives undefined if it leads nowhere. */
export function resolve(
  reference: string,
  own: unknown,
  documents: Map<string, unknown>,
): Place | undefined {
  const [url = '', pointer = ''] = reference.split('#');
  const document = url ? documents.get(url) : own;
  if (pointer && !pointer.startsWith('/')) return undefined;
  let found = document;
  for (const step of pointer.split('/').slice(1))
    found = (found as Record<string, unknown>)?.[step.replace(/~1/g, '/').replace(/~0/g, '~')];
  return found === undefined ? undefined : placeOf(found, document);
}

export function placeOf(schema: unknown, document: unknown): Place {
  return { schema: typeof schema === 'object' && schema !== null ? schema : {}, document };
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** Values can be read without their schema, so a schema that is not JSON only leaves them untyped. */
export function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
