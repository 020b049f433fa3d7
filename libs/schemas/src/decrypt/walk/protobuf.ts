import type { FieldDefinition, MessageDefinition } from '../../decode/protobuf/definitions.ts';
import { parseFiles, resolveType, type Named } from '../../decode/protobuf/files.ts';
import { group, skip, tagOf } from '../../decode/protobuf/messages.ts';
import { SCALARS, sized, WIRE } from '../../decode/protobuf/scalars.ts';
import type { TaggedField } from '../tags.ts';
import { Editor, varint, type UndoFor, type Walk } from './walk.ts';

/** Gives a function that finds the walk of a message by its indexes, such as `1.0`. */
export function protobufWalks(
  schema: string,
  referenced: string[],
  undoFor: UndoFor,
): (indexes: string) => Walk {
  const { own, named } = parseFiles(schema, referenced);
  const walks = new Map<string, Walk>();
  const visit = (messages: MessageDefinition[], prefix: string): void =>
    messages.forEach((message, index) => {
      walks.set(prefix + index, new Compiler(named, message, undoFor).compileTop());
      visit(message.nested, `${prefix}${index}.`);
    });
  visit(own.messages, '');
  return (indexes) => {
    const walk = walks.get(indexes);
    if (!walk) throw new RangeError('The schema has no such message');
    return walk;
  };
}

class Compiler {
  private readonly named: Named;
  private readonly top: MessageDefinition;
  private readonly undoFor: UndoFor;
  private readonly nested = new Map<string, Walk>();

  constructor(named: Named, top: MessageDefinition, undoFor: UndoFor) {
    this.named = named;
    this.top = top;
    this.undoFor = undoFor;
  }

  compileTop(): Walk {
    const members = new Map<number, Walk>();
    this.addMembers(members, this.top, true);
    return messageWalk(members);
  }

  private compileNested(message: MessageDefinition): Walk {
    const known = this.nested.get(message.fullName);
    if (known) return known;
    const members = new Map<number, Walk>();
    const walk = messageWalk(members);
    this.nested.set(message.fullName, walk);
    this.addMembers(members, message, false);
    return walk;
  }

  private addMembers(members: Map<number, Walk>, message: MessageDefinition, isTop: boolean): void {
    for (const field of message.fields) {
      const walk = this.compileField(field, message.fullName, isTop);
      if (walk) members.set(field.number, walk);
    }
  }

  private compileField(field: FieldDefinition, scope: string, isTop: boolean): Walk | undefined {
    if (field.keyType) return this.compileNested(entryOf(field, field.keyType, scope));
    if (field.type === 'string' || field.type === 'bytes') {
      const undo = this.undoFor(this.tagged(field, scope, isTop));
      return undo && ((stored) => undo(stored, field.type === 'string'));
    }
    const type = SCALARS.has(field.type) ? undefined : resolveType(this.named, field.type, scope);
    return type && 'fields' in type ? this.compileNested(type) : undefined;
  }

  /**
   * In a nested message, Java's client goes by a field's own tags. Node's takes the field for the one
   * of that name in the top message, and passes it over if there is none.
   */
  private tagged({ name, tags = [] }: FieldDefinition, scope: string, isTop: boolean): TaggedField {
    const own = { names: [`${scope}.${name}`], tags, isSure: isTop };
    const namesake = !isTop && this.top.fields.find((field) => field.name === name);
    if (!namesake) return own;
    const names = [...own.names, `${this.top.fullName}.${name}`];
    return { ...own, names, doubtfulTags: namesake.tags };
  }
}

/** A map is a list of messages, and the map `by_name` has them of the type `ByNameEntry`. */
function entryOf(map: FieldDefinition, keyType: string, scope: string): MessageDefinition {
  const name = map.name.replace(/(?:^|_+)(.?)/g, (_, letter: string) => letter.toUpperCase());
  const single = { isRepeated: false, hasPresence: false };
  const fields = [
    { ...single, name: 'key', number: 1, type: keyType },
    { ...single, name: 'value', number: 2, type: map.type },
  ];
  return { fullName: `${scope}.${name}Entry`, fields, nested: [], isMapEntry: true };
}

/** `members` has a walk for the content of each field that may hold ciphertext. */
function messageWalk(members: Map<number, Walk>): Walk {
  return (payload) => {
    const editor = new Editor(payload);
    while (editor.left > 0) {
      const tag = tagOf(editor);
      const [member, wire, start] = [members.get(tag >>> 3), tag & 7, editor.position];
      if (member && wire === WIRE.sized) {
        const plain = member(sized(editor));
        editor.replaceFrom(start, varint(plain.length), plain);
      } else if (member && wire === WIRE.groupStart) {
        editor.replaceFrom(start, member(group(editor)), varint(tag - wire + WIRE.groupEnd));
      } else skip(editor, wire);
    }
    return editor.result();
  };
}
