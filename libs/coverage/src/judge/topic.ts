import type { Finding } from '@topickeep/contracts';
import { appliedSettings, finding, isShortfall } from '@topickeep/layout';
import type { Check, TopicLook } from '../look.ts';
import type { TopicCoverage } from '../types.ts';
import { identityFindings } from './identity.ts';
import {
  behindFindings,
  gapFindings,
  heldFindings,
  remarks,
  retentionFindings,
  type Waiting,
} from './records.ts';
import { expiryOf, least, unsavedSince } from './waiting.ts';

/** The kinds that keep a topic from being covered, worst first. Other kinds follow these. */
const WORST_FIRST = [
  'lost',
  'missing',
  'damaged',
  'keys-missing',
  'schemas-unknown',
  'expiring',
  'not-archived',
  'other-cluster',
  'recreated',
  'cut-back',
  'unknown',
  'behind',
  'open-transaction',
  'partitions-added',
];

export interface Judged {
  look: TopicLook;
  /** The figures, before the groups are judged. */
  figures: Omit<TopicCoverage, 'covered' | 'problems' | 'trailingGroups'>;
  findings: Finding[];
}

export function judgeTopic(look: TopicLook, check: Check): Judged {
  const { metadata, match, partitions } = look;
  const archived = match !== undefined && !partitions.some(({ diverged }) => diverged);
  const waiting = waitingIn(look, check);
  const findings = [...look.findings, ...identityFindings(look, check)];
  if (archived) {
    findings.push(...gapFindings(look), ...behindFindings(look, waiting, check));
    findings.push(...heldFindings(look, check), ...remarks(look));
  }
  findings.push(...retentionFindings(waiting, check), ...retentionUnknown(look, waiting));

  const isKnown =
    partitions.length > 0 && partitions.every(({ backlog, error }) => backlog && !error);
  const sum = (counts: number[]): number | null =>
    isKnown ? counts.reduce((a, b) => a + b, 0) : null;
  const since = least([
    ...waiting.map((one) => one.since),
    ...partitions.map(({ held }) => held?.since),
  ]);
  const lostSince = partitions.map(({ deleted, chain }) =>
    deleted?.purged === false ? chain?.storedAt : undefined,
  );
  const leftMs = least(waiting.map(({ expiry }) => expiry?.leftMs));
  const figures = {
    topic: metadata.name,
    archived,
    generation: archived ? match.generation : null,
    partitionCount: partitions.length,
    recordsBehind: sum(partitions.map(({ backlog }) => backlog?.records ?? 0)),
    offsetsHeld: sum(partitions.map(({ log }) => Math.max(log.end - log.stableEnd, 0))),
    oldestUnsavedAgeSeconds: since === undefined ? null : Math.max(check.now - since, 0) / 1000,
    recoveryPoint:
      archived && isKnown ? new Date(least([check.now, since, ...lostSince]) ?? 0) : null,
    retentionLeftSeconds: leftMs === undefined ? null : Math.round(leftMs) / 1000,
  };
  return { look, figures, findings };
}

function waitingIn(topic: TopicLook, { now }: Check): Waiting[] {
  const settings = topic.settings ?? appliedSettings(topic.match?.record);
  return topic.partitions.flatMap((look) => {
    // In a foreign archive, nothing may date a record. An unknown age then counts as the worst.
    const since =
      unsavedSince(look, topic) ?? (topic.match && look.backlog?.records ? 0 : undefined);
    return since === undefined ? [] : { look, since, expiry: expiryOf(settings, look, since, now) };
  });
}

function retentionUnknown({ metadata, settings, match }: TopicLook, waiting: Waiting[]): Finding[] {
  if (waiting.length === 0 || settings || match?.record?.limits) return [];
  return [
    finding('warning', 'retention-unknown', {
      topic: metadata.name,
      message: `The retention of ${metadata.name} could not be read`,
      nextStep: 'Grant this Kafka user the ACL DescribeConfigs on the topic.',
    }),
  ];
}

export function coverageOf({ figures, findings }: Judged, trailingGroups: string[]): TopicCoverage {
  const kinds = new Set(findings.filter(isShortfall).map(({ kind }) => kind));
  const problems = [...kinds].sort((a, b) => rankOf(a) - rankOf(b));
  const { topic, archived, ...rest } = figures;
  return { topic, archived, covered: problems.length === 0, problems, ...rest, trailingGroups };
}

export function worstFirst(a: TopicCoverage, b: TopicCoverage): number {
  return (
    rankOf(a.problems[0]) - rankOf(b.problems[0]) ||
    (b.oldestUnsavedAgeSeconds ?? -1) - (a.oldestUnsavedAgeSeconds ?? -1) ||
    (a.topic < b.topic ? -1 : 1)
  );
}

function rankOf(kind: string | undefined): number {
  if (kind === undefined) return WORST_FIRST.length + 1;
  return WORST_FIRST.includes(kind) ? WORST_FIRST.indexOf(kind) : WORST_FIRST.length;
}
