export { createAcls, describeAcls, type Acl } from './admin/acls.ts';
export { controllerClockAhead } from './admin/clock.ts';
export {
  groupsDenied,
  topicAccess,
  type TopicAccess,
  type TopicOperation,
} from './admin/permissions.ts';
export { probeBroker, type BrokerProbe, type CertificateFacts } from './admin/probe-broker.ts';
export { alterConfigs, describeConfigs, type TopicConfigs } from './admin/topic-configs.ts';
export {
  createTopics,
  describeTopics,
  ensureTopic,
  growTopic,
  topicIdsAtEachBroker,
  OWN_TOPIC_PREFIX,
  validateTopic,
  waitForTopics,
  type Creation,
} from './admin/topics.ts';
export { committedFilter } from './batches/committed.ts';
export { decodeRecords, type KafkaRecord } from './batches/decode-records.ts';
export { readRecords } from './batches/read-records.ts';
export { RecordWriter } from './batches/record-writer.ts';
export {
  BATCH_HEADER_BYTES,
  COMPRESSIONS,
  isCompression,
  lastBatch,
  splitBatches,
  type Compression,
  type RecordBatch,
} from './batches/record-batch.ts';
export {
  compressBatch,
  compressBody,
  sealBatch,
  sequenceAfter,
  type BatchBody,
} from './batches/write-batch.ts';
export {
  RecordsWithheld,
  REMOTE_READ_WAIT_MS,
  SLOW_READ_PATIENCE_MS,
} from './client/empty-fetch.ts';
export { Kafka, type CallOptions } from './client/kafka.ts';
export { deleteGroupOffsets } from './groups/delete-offsets.ts';
export { GroupMember, type MemberOptions } from './groups/group-member.ts';
export {
  commitGroupOffsets,
  fetchGroupOffsets,
  hasLiveMembers,
  listGroups,
  OWN_COMMIT_METADATA,
  type GroupOffset,
} from './groups/offsets.ts';
export { isKafkaError, KafkaError, UNKNOWN_TOPIC } from './kafka-error.ts';
export { fetchFromBroker, type Fetched } from './log/fetch.ts';
export { listOffsets, logRange, offsetOf, type OffsetResults } from './log/list-offsets.ts';
export { describeOpenTransaction, type OpenTransaction } from './log/open-transaction.ts';
export { partitionForKey } from './log/partitioner.ts';
export { appendRecords, newProducerId, produceBatch, waitOutThrottle } from './log/produce.ts';
export { readBatches, readLog, readRecordPage } from './log/read-log.ts';
export { CompactedTopic } from './own-topics/compacted-topic.ts';
export { checkOwnTopic, ensureOwnTopic, type OwnTopic } from './own-topics/own-topic.ts';
export type { NewTopic } from './protocol/create-topics.ts';
export type { FetchPosition, FetchRequest } from './protocol/fetch.ts';
export type { ClusterMetadata, PartitionMetadata, TopicMetadata } from './protocol/metadata.ts';
export {
  partitionName,
  type KafkaSettings,
  type SaslSettings,
  type TopicPartition,
} from './settings.ts';
export { hasMembers } from './groups/has-members.ts';
export { parseAddress } from './transport/address.ts';
export { describeMembers } from './groups/describe-members.ts';
