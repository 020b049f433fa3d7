import type { NameSelection } from '@topickeep/layout';
import { RegexList } from '@topickeep/runtime';

export function selectionOf(include: string, exclude: string): NameSelection {
  return { include: RegexList.parse(include), exclude: RegexList.parse(exclude) };
}

export function topicsOf(values: {
  topicsRegex: string;
  excludeTopicsRegex: string;
}): NameSelection {
  return selectionOf(values.topicsRegex, values.excludeTopicsRegex);
}
