import type { Finding } from '@topickeep/contracts';
import { nearest } from '@topickeep/runtime';
import { finding } from '../findings.ts';
import { sampleNames, type NameSelection } from './topic-selection.ts';

export interface Candidates {
  noun: 'topic' | 'group' | 'table';
  /** Where the names were looked for, such as `in the archive`. */
  where: string;
  /** Every name that there is, selected or not. */
  names: readonly string[];
  /** Whether the work goes on, so that a name which is absent now may still come. */
  mayCome?: boolean;
}

/**
 * Names each pattern that matches nothing. A pattern may be meant to match only at times, so that is
 * a warning. An exact name was asked for, so the result falls short without it.
 */
export function unmatchedFindings(
  { include, exclude }: NameSelection,
  { noun, where, names, mayCome }: Candidates,
): Finding[] {
  const adviceOn = (text: string): string => {
    const meant = nearest(text.replace(/[\\^$]/g, ''), [...names]);
    if (meant) return `Did you mean ${meant}?`;
    const shown = names.filter((name) => !name.startsWith('__')).sort();
    return `Check its spelling. There ${shown.length > 0 ? `is: ${sampleNames(shown, 5)}` : 'is none'}.`;
  };
  const wanted = include
    .unmatched(names)
    .filter(({ text, isName }) => isName || text !== '.*')
    .map(({ text, isName }) =>
      finding(isName && !mayCome ? 'damage' : 'warning', 'unmatched', {
        ...(isName && { [noun]: text }),
        message: isName
          ? `There is no ${noun} "${text}" ${where}`
          : `The pattern "${text}" matches no ${noun} ${where}`,
        nextStep: adviceOn(text),
      }),
    );
  const unwanted = exclude.unmatched(names).map(({ text }) =>
    finding('warning', 'unmatched', {
      message: `The pattern "${text}" matches no ${noun} ${where}, so it leaves none out`,
      nextStep: adviceOn(text),
    }),
  );
  const overruled = include.names
    .values()
    .filter((name) => exclude.matches(name))
    .map((name) =>
      finding(mayCome ? 'warning' : 'damage', 'excluded', {
        [noun]: name,
        message: `The ${noun} "${name}" is asked for by name, but left out by the exclusion "${exclude.text}"`,
        nextStep: 'Change one of them. The exclusion may come from a variable or the config file.',
      }),
    );
  return [...wanted, ...unwanted, ...overruled];
}
