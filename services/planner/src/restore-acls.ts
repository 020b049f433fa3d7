import type { Finding, RestorePlan, RestoreSpec } from '@topickeep/contracts';
import { createAcls, describeAcls, isKafkaError, type Acl } from '@topickeep/kafka';
import { aclHistory, errorFinding, finding } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import type { Source, SourceContext } from './choose-sources.ts';
import { mapAcls } from './map-acls.ts';

interface AclTopic {
  from: string;
  to: string;
  clusterId: string;
}

/** Refuses before any write if the ACLs are not in the archive, or the cluster takes none. */
export async function checkAcls(
  context: SourceContext,
  spec: RestoreSpec,
  sources: Source[],
): Promise<Finding[]> {
  const topics = sources.map(({ contents, target }) => ({
    from: contents.topic,
    to: target,
    clusterId: contents.record?.clusterId ?? '',
  }));
  const { length } = await aclsFor(context, spec, topics);
  await describeAcls(context.kafka, { signal: context.signal }).catch((error: unknown) => {
    if (!isKafkaError(error, 'SECURITY_DISABLED')) throw error;
    throw new TopickeepError('refused', 'The cluster has no authorizer, so it takes no ACLs', {
      nextStep: 'Set authorizer.class.name on its brokers, or restore without --acls.',
    });
  });
  return [finding('note', 'acls', { message: `${length} ACLs go with these topics and groups` })];
}

export async function restoreAcls(
  context: SourceContext,
  plan: RestorePlan,
  spec: RestoreSpec,
): Promise<Finding[]> {
  const topics = plan.topics.map(({ summary, clusterId }) => ({
    from: summary?.topic ?? '',
    to: summary?.target ?? '',
    clusterId,
  }));
  try {
    await createAcls(context.kafka, await aclsFor(context, spec, topics), {
      signal: context.signal,
    });
    return [];
  } catch (error) {
    context.signal?.throwIfAborted();
    return [errorFinding('damage', 'acls-not-restored', error)];
  }
}

async function aclsFor(
  { store, signal }: SourceContext,
  spec: RestoreSpec,
  topics: AclTopic[],
): Promise<Acl[]> {
  const clusterIds = topics.map(({ clusterId }) => clusterId);
  const record = await aclHistory(store).find({ until: spec.records?.until, clusterIds }, signal);
  if (record) return mapAcls(record.acls, spec, topics);
  throw new TopickeepError('refused', 'The archive has no ACLs for these topics and that time', {
    nextStep:
      'Restore without --acls. A backup saves them if its user has Describe on the cluster.',
  });
}
