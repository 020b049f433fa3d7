import protobuf from 'protobufjs';
import { bareText } from './bare-text.ts';
import { enumOf, type FileDefinition, type MessageDefinition } from './definitions.ts';

export function fileFromText(text: string): FileDefinition {
  const { root } = protobuf.parse(bareText(text), { keepCase: true });
  const file: FileDefinition = { messages: [], enums: [] };
  const visit = (scope: protobuf.NamespaceBase, messages: MessageDefinition[]): void => {
    for (const part of scope.nestedArray) {
      const fullName = part.fullName.slice(1);
      if (part instanceof protobuf.Enum)
        file.enums.push(enumOf(fullName, Object.entries(part.values)));
      else if (part instanceof protobuf.Type) {
        const message = messageOf(fullName, part);
        messages.push(message);
        visit(part, message.nested);
      } else if (part instanceof protobuf.Namespace) visit(part, messages);
    }
  };
  visit(root, file.messages);
  return file;
}

function messageOf(fullName: string, type: protobuf.Type): MessageDefinition {
  const fields = type.fieldsArray.map((field) => ({
    name: field.name,
    number: field.id,
    type: field.type,
    isRepeated: field.repeated,
    keyType: field instanceof protobuf.MapField ? field.keyType : undefined,
    hasPresence: field.partOf !== null || presenceOf(field) !== 'IMPLICIT',
    tags: tagsOf(field),
  }));
  return { fullName, fields, nested: [], isMapEntry: type.options?.map_entry === true };
}

/** Only `parsedOptions` keeps every value of an option that is given more than once. */
function tagsOf({ parsedOptions }: protobuf.Field): string[] {
  const options = (parsedOptions ?? []) as unknown as { tags?: string }[];
  return options.flatMap(({ tags }) => tags ?? []);
}

/** protobufjs works this out only for a schema whose every import and extension it has. */
function presenceOf(start: protobuf.ReflectionObject): unknown {
  for (let part: protobuf.ReflectionObject | null = start; part; part = part.parent) {
    const chosen = (part.options?.features as { field_presence?: string })?.field_presence;
    if (chosen) return chosen;
    if ((part as { _edition?: string })._edition === 'proto3') return 'IMPLICIT';
  }
  return 'EXPLICIT';
}
