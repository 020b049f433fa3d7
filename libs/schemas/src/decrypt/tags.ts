/** Decides which rules cover a field, by its own tags and those of the schema's metadata. */
import type { Contract, Rule } from './rules.ts';

/** The property that holds a field's tags in Avro and in JSON Schema. */
export const TAGS = 'confluent:tags';

/** A field as Confluent's clients see it, which is not always alike. */
export interface TaggedField {
  /** The full name, and any others by which some clients know the field. */
  names: string[];
  tags: string[];
  /** Tags that only some clients see. */
  doubtfulTags?: string[];
  /** False if only some clients reach the field. */
  isSure: boolean;
}

const WILDCARDS: Record<string, string> = { '**': '.*', '*': '[^.]*', '?': '[^.]' };

/** Gives a function that lists a field's rules. They are sure only if every client applies them. */
export function rulesByField(
  rules: Rule[],
  { metadata }: Contract,
): (field: TaggedField) => Rule[] {
  const byPattern = Object.entries(metadata?.tags ?? {}).map(([pattern, tags]) => ({
    pattern: patternOf(pattern),
    tags,
  }));
  const tagsAt = (name: string): string[] =>
    byPattern.flatMap(({ pattern, tags }) => (pattern.test(name) ? tags : []));
  return ({ names, tags, doubtfulTags = [], isSure }) =>
    rules.flatMap((rule) => {
      const covers = (some: string[]): boolean =>
        rule.tags.length === 0 || some.some((tag) => rule.tags.includes(tag));
      const byName = names.map((name) => covers([...tags, ...tagsAt(name)]));
      if (!byName.includes(true) && !covers(doubtfulTags)) return [];
      return { ...rule, isSure: rule.isSure && isSure && !byName.includes(false) };
    });
}

export function tagsIn(definition: object): string[] {
  const tags = (definition as Record<string, unknown>)[TAGS];
  return Array.isArray(tags) ? tags.map(String) : [];
}

/** `*` and `?` stay within one part of a dotted name, and `**` does not. */
function patternOf(glob: string): RegExp {
  const source = glob
    .replaceAll('**.*', '**')
    .replace(/\*\*|[*?.+^$|\\(){}[\]]/g, (sign) => WILDCARDS[sign] ?? `\\${sign}`);
  return new RegExp(`^${source}$`, 's');
}
