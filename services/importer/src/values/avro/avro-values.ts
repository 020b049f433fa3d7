import { AvroWriter, type Registry } from '@topickeep/schemas';
import type { Page, Row } from '../../sql/database.ts';
import { formOf, type Form } from './forms.ts';
import { recordSchema } from './schema.ts';
import { Subjects } from './subjects.ts';

/** The places in a field's union. */
const [NULL, OWN_TYPE, TEXT] = [0, 1, 2];

/** Writes rows as Avro, after the zero byte and the schema's id that Confluent's readers expect. */
export class AvroValues {
  private readonly subjects: Subjects;
  private readonly writer = new AvroWriter();

  constructor(registry: Registry, signal: AbortSignal) {
    this.subjects = new Subjects(registry, signal);
  }

  /** A field also takes a string if the page has a cell that its type has no room for, such as NaN. */
  async forPage(topic: string, { columns, rows }: Page): Promise<(row: Row) => Buffer> {
    const fields = columns.map(({ name, kind }, at) => {
      const form = formOf(kind);
      const lacksRoom = !form.isTotal && rows.some((row) => !hasRoom(form, row[at] ?? null));
      return { name, form, branches: lacksRoom ? [form.schema, 'string'] : [form.schema] };
    });
    const frame = Buffer.alloc(5);
    frame.writeUInt32BE(await this.subjects.idOf(topic, recordSchema(topic, fields)), 1);
    return (row) => {
      this.writer.fixed(frame);
      let at = 0;
      for (const { form } of fields) this.write(form, row[at++] ?? null);
      return Buffer.from(this.writer.take());
    };
  }

  private write(form: Form, cell: string | null): void {
    const { writer } = this;
    if (cell === null) return writer.count(NULL);
    const value = form.parse(cell);
    writer.count(value === undefined ? TEXT : OWN_TYPE);
    if (value === undefined) writer.text(cell);
    else writer.cell(form.type, value);
  }
}

function hasRoom(form: Form, cell: string | null): boolean {
  return cell === null || form.parse(cell) !== undefined;
}
