/** Parses a Protobuf schema with its imports, and finds the types that its fields name. */
import type { EnumDefinition, FileDefinition, MessageDefinition } from './definitions.ts';
import { fileFromDescriptor } from './from-descriptor.ts';
import { fileFromText } from './from-text.ts';
import { BUILT_IN_FILES } from './well-known.ts';

export type Named = Map<string, MessageDefinition | EnumDefinition>;

let builtIn: FileDefinition[] | undefined;

export function parseFiles(
  schema: string,
  referenced: string[],
): { own: FileDefinition; named: Named } {
  const own = parseFile(schema);
  builtIn ??= BUILT_IN_FILES.map(fileFromText);
  return { own, named: byName([...builtIn, ...referenced.map(parseFile), own]) };
}

/** Looks a name up from the innermost scope outwards. */
export function resolveType(
  named: Named,
  name: string,
  scope: string,
): MessageDefinition | EnumDefinition {
  const scopes = name.startsWith('.') ? [] : scope.split('.');
  for (let depth = scopes.length; depth >= 0; depth--) {
    const found = named.get([...scopes.slice(0, depth), name.replace(/^\./, '')].join('.'));
    if (found) return found;
  }
  throw new Error(`the type ${name} is not defined`);
}

function parseFile(text: string): FileDefinition {
  const isBase64 = /^[A-Za-z0-9+/]+=*$/.test(text);
  return isBase64 ? fileFromDescriptor(Buffer.from(text, 'base64')) : fileFromText(text);
}

function byName(files: FileDefinition[]): Named {
  const all = (messages: MessageDefinition[]): MessageDefinition[] =>
    messages.flatMap((message) => [message, ...all(message.nested)]);
  const definitions = files.flatMap(({ messages, enums }) => [...all(messages), ...enums]);
  return new Map(definitions.map((definition) => [definition.fullName, definition]));
}
