/** A file's name says which offsets of which partition it holds. */
import type { SourcePartition } from '../../source/source.ts';

export interface Span {
  first: number;
  last: number;
}

export function nameStart({ topic, partition }: SourcePartition): string {
  return `${topic}+${partition}+`;
}

export function fileName(where: SourcePartition, { first, last }: Span, ext: string): string {
  const pad = (offset: number): string => String(offset).padStart(12, '0');
  // Offsets repeat in a recreated topic, so its id is part of the name.
  const life = Buffer.from(where.topicId, 'base64url').toString('hex').slice(0, 8) || '0';
  return `${nameStart(where)}${pad(first)}+${pad(last)}+${life}.${ext}`;
}

/** Gives undefined for a file of another partition, life or format. */
export function spanOf(key: string, where: SourcePartition, ext: string): Span | undefined {
  const name = key.slice(key.lastIndexOf('/') + 1);
  const [, , first, last] = name.split('+');
  const span = { first: Number(first), last: Number(last) };
  return name === fileName(where, span, ext) ? span : undefined;
}
