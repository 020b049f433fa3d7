export type { CheckedTarget, TargetRequest } from './check-target.ts';
export { adoptPartition, othersData, selectedPartitions } from './claim.ts';
export { CONTROL_TOPIC, ControlLog, type TargetRef } from './control-log.ts';
export { putSettingsBack, readConfigs, type TargetContext } from './easing.ts';
export { checkTargets, prepareTargets } from './prepare-targets.ts';
export { describeSelection, filterOf, isBounded } from './selection.ts';
export { readTail, type Tail } from './tail.ts';
export { sequenceAt, sourceOffsetOf, type TargetPartition } from './target-partition.ts';
export { translateOffsets } from './translate.ts';
export {
  ensurePlanTopic,
  JOB_PLAN_TOPIC,
  JOB_RESTORER_GROUP,
  stepsOf,
  type PartitionWork,
  type Step,
} from './plan-topic.ts';
export { checkSpec, followSettings, groupSelection, targetName, topicSelection } from './spec.ts';
export { copySettings } from './copy-settings.ts';
