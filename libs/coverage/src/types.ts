/** What is asked and answered. The answer is also the JSON of `topickeep check`. */
import type { Finding } from '@topickeep/contracts';
import type { Kafka } from '@topickeep/kafka';
import type { NameSelection } from '@topickeep/layout';
import type { Registry } from '@topickeep/schemas';
import type { ObjectStore } from '@topickeep/store';

export interface CoverageRequest {
  kafka: Kafka;
  store: ObjectStore;
  topics: NameSelection;
  groups: NameSelection;
  /** How long a record or a commit may wait to be archived. */
  maxAgeMs: number;
  /** If given, the encryption keys that it has now are also held against the archive. */
  registry?: Registry;
  /** Leaves out the keys of encrypted fields, for a caller that checks them itself. */
  skipsFieldKeys?: boolean;
  signal?: AbortSignal;
}

/** Whether a restore now would bring back all that is older than the allowed age. */
export interface Coverage {
  /** `incomplete` if any finding is `damage`. */
  status: 'complete' | 'incomplete';
  checkedAt: Date;
  maxAgeSeconds: number;
  /** The selected topics of the cluster, worst first. */
  topics: TopicCoverage[];
  groups: GroupCoverage;
  findings: Finding[];
}

/** A figure that could not be measured is null, never 0. */
export interface TopicCoverage {
  topic: string;
  /** Whether the archive has a generation of this very log, and not just of its name. */
  archived: boolean;
  covered: boolean;
  /** The kinds of the findings that keep the topic from being covered, worst first. */
  problems: string[];
  /** Null unless the topic is archived. */
  generation: number | null;
  partitionCount: number;
  /** The committed records that Kafka has and the archive lacks. A long backlog counts offsets. */
  recordsBehind: number | null;
  /** The offsets that open transactions keep from every backup. They are not in `recordsBehind`. */
  offsetsHeld?: number | null;
  /** How long the oldest unsaved or held record has waited. Null if there is none. */
  oldestUnsavedAgeSeconds: number | null;
  /** The archive reaches this time in every partition, apart from its gaps. Null if unknown. */
  recoveryPoint: Date | null;
  /** The time until retention may delete an unsaved record. Null if none is in that danger. */
  retentionLeftSeconds: number | null;
  /** The groups whose saved offsets in this topic trail the live ones by more than is allowed. */
  trailingGroups: string[];
}

export interface GroupCoverage {
  /** The selected groups that have offsets in the selected topics. */
  count: number;
  /** The groups that trail in any topic. */
  trailing: string[];
  /** When the newest snapshot was taken. Idle groups get no new snapshot, so it may be old. */
  newestSnapshotAt: Date | null;
}
