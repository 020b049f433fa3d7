/** What reading needs to know of a Protobuf file, whether it came as text or as a descriptor. */

export interface FieldDefinition {
  name: string;
  number: number;
  /** A scalar type, or the name of a message or an enum as the file spells it. */
  type: string;
  isRepeated: boolean;
  /** The type of the keys, if the field is a map. */
  keyType?: string;
  /** Whether a scalar that is not on the wire is unset. Otherwise it is zero or empty. */
  hasPresence: boolean;
  /** The tags of Confluent's option `field_meta`, by which rules choose fields. */
  tags?: string[];
}

export interface MessageDefinition {
  fullName: string;
  fields: FieldDefinition[];
  /** In the order of the file, which message indexes count by. */
  nested: MessageDefinition[];
  /** Descriptors spell a map as a list of these, and so does a registry that was given one. */
  isMapEntry: boolean;
}

export interface EnumDefinition {
  fullName: string;
  /** Of two names for one number, the first is kept. */
  names: Map<number, string>;
}

export interface FileDefinition {
  messages: MessageDefinition[];
  /** Nested enums are listed here too. */
  enums: EnumDefinition[];
}

export function enumOf(fullName: string, values: [string, number][]): EnumDefinition {
  return { fullName, names: new Map(values.toReversed().map(([name, number]) => [number, name])) };
}
