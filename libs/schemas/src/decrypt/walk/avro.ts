import { MAX_ITEMS_WITHOUT_BYTES } from '../../decode/avro/containers.ts';
import { fullName, type Definition } from '../../decode/avro/reader.ts';
import { primitiveNode } from '../../decode/avro/scalars.ts';
import { parseSchema } from '../../decode/avro/schema-text.ts';
import { tagsIn } from '../tags.ts';
import type { Undo } from '../undo.ts';
import { Editor, varint, type UndoFor, type Walk } from './walk.ts';

/** Passes one value. */
type Step = (editor: Editor) => unknown;

/** The schemas are valid, as a reader has been compiled from them. */
export function avroWalk(schema: string, referenced: string[], undoFor: UndoFor): Walk {
  const compiler = new Compiler(undoFor);
  for (const text of referenced) compiler.compile(parseSchema(text), '');
  const root = compiler.compile(parseSchema(schema), '');
  return (payload) => {
    // Rules are for the fields of records, and a bare value of bytes is not even written as Avro.
    if (!compiler.hasRecords) return payload;
    const editor = new Editor(payload);
    root(editor);
    if (editor.left > 0) throw new RangeError('Bytes follow the value');
    return editor.result();
  };
}

class Compiler {
  hasRecords = false;
  private readonly named = new Map<string, Step>();
  private readonly undoFor: UndoFor;

  constructor(undoFor: UndoFor) {
    this.undoFor = undoFor;
  }

  /** `undo` is that of the nearest field. It reaches into unions, arrays and maps, but no record. */
  compile(schema: unknown, space: string, undo?: Undo): Step {
    if (Array.isArray(schema))
      return unionStep(schema.map((one) => this.compile(one, space, undo)));
    const definition = (typeof schema === 'string' ? { type: schema } : schema) as Definition;
    const { type } = definition;
    if (typeof type !== 'string') return this.compile(type, space, undo);
    if (typeof schema !== 'string') {
      if (type === 'array') return blocksStep(this.compile(definition.items, space, undo));
      if (type === 'map') return mapStep(this.compile(definition.values, space, undo));
      if (/^(record|error|enum|fixed)$/.test(type)) return this.define(definition, space);
    }
    if (type === 'string' || type === 'bytes')
      return undo ? undoStep(undo, type === 'string') : pass;
    const found = this.named.get(fullName(type, space)) ?? this.named.get(type);
    return primitiveNode(type, {})?.read ?? (found as Step);
  }

  private define(definition: Definition, space: string): Step {
    const { type, name = '', namespace, size = 0, fields = [] } = definition;
    const label = fullName(name, namespace ?? space);
    const members: Step[] = [];
    const step: Step = (editor) => {
      for (const member of members) member(editor);
    };
    this.named.set(label, step);
    if (type === 'enum') members.push((editor) => editor.int());
    if (type === 'fixed') members.push((editor) => editor.bytes(size));
    const inner = label.slice(0, Math.max(label.lastIndexOf('.'), 0));
    for (const field of fields) {
      this.hasRecords = true;
      const tagged = { names: [`${label}.${field.name}`], tags: tagsIn(field), isSure: true };
      members.push(this.compile(field.type, inner, this.undoFor(tagged)));
    }
    return step;
  }
}

function pass(editor: Editor): Buffer {
  return editor.bytes(editor.int());
}

function undoStep(undo: Undo, isText: boolean): Step {
  return (editor) => {
    const start = editor.position;
    const plain = undo(pass(editor), isText);
    editor.replaceFrom(start, varint(plain.length * 2), plain);
  };
}

function unionStep(branches: Step[]): Step {
  return (editor) => {
    const branch = branches[editor.int()];
    if (!branch) throw new RangeError('A union has no such branch');
    branch(editor);
  };
}

function mapStep(value: Step): Step {
  return blocksStep((editor) => {
    pass(editor);
    value(editor);
  });
}

function blocksStep(item: Step): Step {
  return (editor) => {
    for (let count; (count = startBlock(editor)) > 0;) while (count-- > 0) item(editor);
  };
}

/** A negative count is followed by the block's size, which is dropped, as it is about to change. */
function startBlock(editor: Editor): number {
  const start = editor.position;
  const count = editor.int();
  if (Math.abs(count) > Math.max(editor.left, MAX_ITEMS_WITHOUT_BYTES))
    throw new RangeError('A block is too long');
  if (count >= 0) return count;
  editor.long();
  editor.replaceFrom(start, varint(-count * 2));
  return -count;
}
