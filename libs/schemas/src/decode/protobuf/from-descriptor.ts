/** Clients may register a file's descriptor in base64, and a registry may return it as it came. */
import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { enumOf, type FileDefinition, type MessageDefinition } from './definitions.ts';

interface Scope {
  enumType: { name: string; value: { name: string; number: number }[] }[];
}

interface Described extends Scope {
  name: string;
  nestedType: Described[];
  options?: { mapEntry?: boolean } | null;
  field: DescribedField[];
}

interface DescribedField {
  name: string;
  number: number;
  label: number;
  type: number;
  typeName: string;
  options?: { fieldMeta?: { tags: string[] }[] } | null;
}

interface DescribedFile extends Scope {
  package: string;
  syntax: string;
  messageType: Described[];
}

/** By their numbers in descriptor.proto, which start at 1. */
const TYPES =
  'double float int64 uint64 int32 fixed64 fixed32 bool string group message bytes uint32 enum sfixed32 sfixed64 sint32 sint64';
const REPEATED = 3;

// protobufjs drops the options that it does not know, so it is taught the tags of Confluent's.
descriptor.FieldOptions.add(
  new protobuf.Type('FieldMeta').add(new protobuf.Field('tags', 3, 'string', 'repeated')),
).add(new protobuf.Field('fieldMeta', 1088, 'FieldMeta', 'repeated'));

export function fileFromDescriptor(bytes: Buffer): FileDefinition {
  const described = descriptor.FileDescriptorProto.decode(bytes) as unknown as DescribedFile;
  const enums: FileDefinition['enums'] = [];
  const visit = (prefix: string, scope: Scope, messages: Described[]): MessageDefinition[] => {
    for (const { name, value } of scope.enumType) {
      const values = value.map((one): [string, number] => [one.name, one.number]);
      enums.push(enumOf(prefix + name, values));
    }
    return messages.map((message) => ({
      fullName: prefix + message.name,
      isMapEntry: message.options?.mapEntry === true,
      nested: visit(`${prefix}${message.name}.`, message, message.nestedType),
      fields: message.field.map((field) => ({
        name: field.name,
        number: field.number,
        type: field.typeName || (TYPES.split(' ')[field.type - 1] ?? ''),
        isRepeated: field.label === REPEATED,
        hasPresence: described.syntax !== 'proto3' || Object.hasOwn(field, 'oneofIndex'),
        tags: field.options?.fieldMeta?.flatMap(({ tags }) => tags),
      })),
    }));
  };
  const prefix = described.package ? `${described.package}.` : '';
  return { messages: visit(prefix, described, described.messageType), enums };
}
