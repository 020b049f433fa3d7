/** How topics and the folders of `--path-format` become Hive's tables and partitions. */
import { usageError, type TopickeepError } from '@topickeep/runtime';
import { digest } from '../../../digest.ts';
import { NO_VALUE } from '../folder-name.ts';

const MAX_NAME_LENGTH = 128;
const VARIES = /\{(?!topic\})/;
const NAMED = /^([^={}]+)=(.+)$/;
/** A slash between braces is part of a field's name. */
const BETWEEN_FOLDERS = /\/(?![^{]*\})/;

export interface PartitionKey {
  name: string;
  /** What follows the `=` in the format, such as `{YYYY}`. */
  template: string;
}

export function tableNameOf(topic: string): string {
  const name = topic.toLowerCase().replace(/\W/g, '_');
  if (name.length <= MAX_NAME_LENGTH) return name;
  return `${name.slice(0, MAX_NAME_LENGTH - 9)}_${digest([topic]).slice(0, 8)}`;
}

export class Layout {
  readonly keys: PartitionKey[];
  /** The part of the format below the table's folder. */
  readonly partitioning: string;
  private readonly above: string;
  private readonly below: string[];

  constructor(pathFormat: string) {
    const parts = pathFormat.split(BETWEEN_FOLDERS).filter(Boolean);
    const first = parts.findIndex((part) => VARIES.test(part));
    this.below = first < 0 ? [] : parts.splice(first);
    this.above = parts.join('/');
    this.partitioning = this.below.join('/');
    if (!this.above.includes('{topic}'))
      throw unfit('it must have {topic} before any folder that varies');
    this.keys = this.below.flatMap((part) => {
      const [, name, template = ''] = NAMED.exec(part) ?? [];
      if (!name && VARIES.test(part)) throw unfit(`its folder ${part} is not name=value`);
      return name ? [{ name: name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '_'), template }] : [];
    });
    if (new Set(this.keys.map(({ name }) => name)).size < this.keys.length)
      throw unfit('two of its folders have the same name');
  }

  folderOf(topic: string): string {
    return this.above.replaceAll('{topic}', topic);
  }

  /** Leaves the folders' values out of a path for a message, if some are those of fields. */
  shown(path: string): string {
    return this.partitioning.includes('{field:') ? path.replace(/=[^/]*/g, '=…') : path;
  }

  /** `path` lies below the topic's folder. Gives undefined if another format made the path. */
  valuesOf(topic: string, path: string): string[] | undefined {
    const parts = path.split('/').filter(Boolean);
    if (parts.length !== this.below.length) return undefined;
    const values: string[] = [];
    for (const [at, part] of parts.entries()) {
      const format = this.below[at] as string;
      const name = NAMED.exec(format)?.[1];
      const fits = name
        ? part.startsWith(`${name}=`)
        : part === format.replaceAll('{topic}', topic);
      if (!fits) return undefined;
      if (name) values.push(valueOf(part));
    }
    return values;
  }
}

/** The value of `name=value`, with Hive's `%XX` escapes undone. */
export function valueOf(part: string): string {
  const escaped = part.slice(part.indexOf('=') + 1);
  const value = escaped.replace(/(%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
  // A record that spells out the name for a missing value has another folder than one without.
  return value === NO_VALUE ? escaped : value;
}

/** The metastore rewrites a location: `file:///` loses two slashes, and a port may come or go. */
export function isSameLocation(a: string, b: string): boolean {
  const plain = (location: string): string =>
    location
      .replace(/^([^:/]+:)(?:\/\/([^/]*?)(?::\d+)?(?=\/|$))?/, (_, scheme: string, host = '') =>
        `${scheme}${host}`.toLowerCase(),
      )
      .replace(/\/+$/, '');
  return plain(a) === plain(b);
}

function unfit(why: string): TopickeepError {
  return usageError(
    `Hive cannot follow this --path-format: ${why}`,
    'Give one such as {topic}/year={YYYY}/month={MM}/day={DD}.',
  );
}
