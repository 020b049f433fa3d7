import { RestoreSpec, durationOf } from '@topickeep/contracts';
import type { RestoreValues } from './options.ts';

type ChoiceValues = Pick<
  RestoreValues,
  | 'topicsRegex'
  | 'excludeTopicsRegex'
  | 'topicPrefix'
  | 'rename'
  | 'generation'
  | 'fromCluster'
  | 'skipDeleted'
  | 'partitions'
  | 'since'
  | 'until'
  | 'fromOffset'
  | 'toOffset'
>;

/** Which records are meant, and under which names. `verify` takes these options too. */
export function choiceOf(values: ChoiceValues): RestoreSpec {
  const { since, until, partitions, fromOffset, toOffset } = values;
  const records = { since, until, partitions, fromOffset, toOffset };
  const { topicsRegex, excludeTopicsRegex, topicPrefix } = values;
  const { generation, fromCluster, skipDeleted } = values;
  return RestoreSpec.create({
    ...{ topicsRegex, excludeTopicsRegex, topicPrefix, generation, fromCluster, skipDeleted },
    records: Object.values(records).some((bound) => bound !== undefined) ? records : undefined,
    renames: values.rename?.map(([from, to]) => ({ from, to })),
  });
}

export function specOf(values: RestoreValues): RestoreSpec {
  const follow = {
    lostSegmentTimeout: durationOf(values.lostSegmentTimeout),
    pollInterval: durationOf(values.pollInterval),
  };
  const { groupsRegex, excludeGroupsRegex, groupPrefix, noGroups, allowExpiry, acls } = values;
  return RestoreSpec.create({
    ...choiceOf(values),
    ...{ groupsRegex, excludeGroupsRegex, groupPrefix, noGroups, allowExpiry, acls },
    noFieldKeys: values.noFieldKeys,
    replicationFactor: values.replicationFactor,
    compression: values.compression,
    topicConfigs: Object.fromEntries(values.topicConfig ?? []),
    follow: values.follow ? follow : undefined,
  });
}
