export { readChainEnd, type ChainEnd } from './chains/chain-end.ts';
export { ChainReader, type ChainBlock } from './chains/chain-reader.ts';
export { countRecords } from './chains/count-records.ts';
export { judgeChain } from './chains/judge-chain.ts';
export {
  firstRecordOf,
  recordsOf,
  sameContent,
  sourceOffsetOf,
  type ArchiveReader,
} from './chains/probe.ts';
export { readChain, readChainRecords, readChainRuns, selectedOf } from './chains/read-chain.ts';
export { errorFinding, finding, isShortfall, rangeFinding, rangeOf, statusOf } from './findings.ts';
export { candidatesAmong, chooseGeneration, readGenerations } from './generations/choose.ts';
export { describeOrigin } from './generations/describe.ts';
export { ESTABLISHED_MS, lastConfirmed, snapshotLimits } from './generations/history.ts';
export {
  isTopicName,
  parseSegmentKey,
  parseTopicRecordKey,
  partitionFolder,
  segmentKey,
  TOPIC_RECORD_PREFIX,
  topicFolder,
  topicRecordKey,
  type ArchivedPartition,
  type ArchivedTopic,
  type SegmentName,
} from './keys.ts';
export { decodePlanRecord, encodePlanRecord, type PlanRecord } from './plan-record.ts';
export {
  countOffsets,
  describeRange,
  intersectRanges,
  mergeRanges,
  overlap,
  subtractRanges,
} from './ranges.ts';
export { examineSegment, type Depth, type Examined } from './segments/examine-segment.ts';
export { isFrozenBefore, unlessFrozen } from './segments/frozen.ts';
export {
  listSegments,
  listTopics,
  listTopicSegments,
  totalSize,
  type Segment,
} from './segments/listing.ts';
export {
  infoIfSound,
  openStoredSegment,
  readSegmentEnd,
  readSegmentInfo,
  type SegmentRef,
} from './segments/read-segment.ts';
export { overlapsWindow } from './segments/segment-opener.ts';
export { nothingSelected } from './selection/nothing-selected.ts';
export { mayBePlatformTopic, platformOf } from './selection/platform-topics.ts';
export { readSelectedTopics } from './selection/selected-topics.ts';
export {
  isSelected,
  isTopicSelected,
  sampleNames,
  type NameSelection,
} from './selection/topic-selection.ts';
export {
  aclHistory,
  schemaHistory,
  type SchemaRecord,
  type SchemaVersion,
} from './snapshots/cluster-records.ts';
export { keyHistory, type DataKey, type Kek, type KeyRecord } from './snapshots/field-keys.ts';
export type { JsonHistory } from './snapshots/json-history.ts';
export {
  findSavedOffsets,
  offsetsOf,
  savedOffsetsIn,
  type SavedOffset,
  type SavedOffsets,
} from './snapshots/saved-offsets.ts';
export {
  indispensableTopics,
  listSnapshots,
  readSnapshot,
  readSnapshotIfSound,
  writeSnapshot,
  type StoredSnapshot,
} from './snapshots/snapshots.ts';
export {
  acceptedLosses,
  condenseAccepted,
  isAccepted,
  isGap,
  isRepartitionTopic,
  judgeGap,
  NOT_TEXT,
  standingAcknowledgements,
  unnotedLosses,
} from './topics/accepted-losses.ts';
export { keepsForEver, readByAll } from './topics/purges.ts';
export { summarizeArchive } from './topics/summary.ts';
export { readTopicContents, type TopicContents } from './topics/topic-contents.ts';
export {
  appliedSettings,
  readTopicRecord,
  readTopicRecordIfSound,
  TOPIC_RECORD_VERSION,
  updateTopicRecord,
  type Acknowledgement,
  type CopyRecord,
  type LastSegment,
  type Origin,
  type PartitionRecord,
  type TopicRecord,
} from './topics/topic-record.ts';
export { unmatchedFindings } from './selection/unmatched.ts';
export { deletedAt } from './generations/deleted.ts';
export { knownEndOf, readKnownEnd, withKnownEnds } from './chains/known-end.ts';
