import type { Finding } from '@topickeep/contracts';
import { finding, sampleNames } from '@topickeep/layout';
import { counted, RegexList } from '@topickeep/runtime';
import { measureCoverage } from './measure-coverage.ts';
import type { CoverageRequest, TopicCoverage } from './types.ts';

/** Measures what each topic's archive lacks, and leaves the groups out. */
export async function measureRecords(
  request: Omit<CoverageRequest, 'groups' | 'maxAgeMs'>,
): Promise<TopicCoverage[]> {
  const groups = { include: RegexList.parse(''), exclude: RegexList.parse('.*') };
  return (await measureCoverage({ ...request, groups, maxAgeMs: 0, skipsFieldKeys: true })).topics;
}

/** One warning with the counts of what the cluster has and the archive lacks, if it lacks anything. */
export function unarchivedFindings(topics: TopicCoverage[]): Finding[] {
  const behind = topics.filter(({ archived, recordsBehind }) => archived && recordsBehind);
  const absent = topics.filter(({ archived }) => !archived);
  const parts = [
    behind.length > 0 && `${records(behind)} of archived topics (${names(behind)})`,
    absent.length > 0 &&
      `${counted(absent.length, 'whole topic')} with ${records(absent)} (${names(absent)})`,
  ].filter(Boolean);
  if (parts.length === 0) return [];
  return [
    finding('warning', 'not-archived', {
      message: `The archive lacks ${parts.join(', and ')}`,
      nextStep: 'A restore now would not bring these back. `topickeep check` shows each topic.',
    }),
  ];
}

function records(topics: TopicCoverage[]): string {
  const count = topics.reduce((sum, { recordsBehind }) => sum + (recordsBehind ?? 0), 0);
  const isWhole = topics.every(({ recordsBehind }) => recordsBehind !== null);
  return `${isWhole ? '' : 'at least '}${counted(count, 'record')}`;
}

function names(topics: TopicCoverage[]): string {
  return sampleNames(
    topics.map(({ topic }) => topic),
    5,
  );
}
