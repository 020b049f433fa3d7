/** Warns of what is exported as it was asked for, but probably not as it was meant. */
import { schemaIdOf, type ValueType } from '@topickeep/schemas';
import type { Row } from '../../decode/rows.ts';
import { warnOnce, type WarnOnce } from '../warn-once.ts';
import { bareDateIn, folderColumnsIn } from './path-format.ts';
import type { LakeSettings } from './settings.ts';

/** Binary keys that merely start with a zero byte nearly always seem to name a larger id. */
const MAX_USUAL_ID = 0xffffff;

export class Warnings {
  private readonly once: WarnOnce;
  private readonly folderColumns: string[];
  private readonly leavesKeysUndecoded: boolean;
  private readonly checked = new WeakSet<ValueType>();

  constructor({ log, pathFormat, format, columns, keyFormat, decoding }: LakeSettings) {
    this.once = warnOnce(log);
    this.folderColumns = format === 'raw' ? [] : folderColumnsIn(pathFormat);
    this.leavesKeysUndecoded =
      format !== 'raw' && keyFormat === 'auto' && !decoding.schemas && columns.includes('key');
    const bare = bareDateIn(pathFormat);
    if (bare)
      log.warn(
        `--path-format has ${bare} without braces, which stays as it is in every path. For the date, write {YYYY}, {MM}, {DD} and {HH}`,
      );
  }

  ofMissingField(topic: string, field: string): void {
    this.once(`A value in ${topic} has no field ${field}, and goes to the folder for null`);
  }

  checkKey(topic: string, { record: { key } }: Row): void {
    const id = this.leavesKeysUndecoded && key && schemaIdOf(key);
    if (!id || id > MAX_USUAL_ID) return;
    this.once(
      `Keys in ${topic} seem to be in a registry's wire format, and are written undecoded. Give --schema-registry and a new prefix, as the type of kafka_key will change, or give --key-format to keep them so`,
    );
  }

  checkColumns(topic: string, type: ValueType): void {
    if (type.kind !== 'record' || this.checked.has(type)) return;
    this.checked.add(type);
    for (const { name } of type.fields)
      if (this.folderColumns.includes(name.toLowerCase()))
        this.once(
          `The field ${name} of ${topic} has the name of a folder, which query engines show in its place. Give the folder another name in --path-format`,
        );
  }
}
