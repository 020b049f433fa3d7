import type { GroupSnapshot } from '@topickeep/avro-codec';
import type { Values } from '@topickeep/config';
import { groupsOf, logUnmatched, openLocation, openRegistry, topicsOf } from '@topickeep/host';
import type { RegistryValues, Session, StoreValues, topicOptions } from '@topickeep/host';
import type { Kafka } from '@topickeep/kafka';
import { isTopicSelected, readSnapshot } from '@topickeep/layout';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import type { snapshotOptions } from './options.ts';
import { Snapshotter } from './save/snapshotter.ts';

type SnapshotValues = Values<typeof snapshotOptions & typeof topicOptions> & RegistryValues;

export async function createSnapshotter(
  values: SnapshotValues,
  kafka: Kafka,
  store: ObjectStore,
  session: Session,
): Promise<Snapshotter> {
  const { log } = session;
  logUnmatched(kafka, { groups: groupsOf(values) }, session);
  const registry = await openRegistry(values);
  const selection = topicsOf(values);
  const listTopics = async (signal?: AbortSignal): Promise<string[]> =>
    (await kafka.describeCluster(null, { signal })).topics
      .map(({ name }) => name)
      .filter((name) => isTopicSelected(name, selection));
  return new Snapshotter({
    kafka,
    store,
    log,
    topics: selection,
    groups: groupsOf(values),
    saveRegistry:
      registry &&
      (await import('@topickeep/schemas')).createRegistrySaver(registry, store, listTopics),
  });
}

/** Gives a function that reads kafka-data-keep's one snapshot as it is at that moment. */
export async function singleSnapshotReader(
  values: StoreValues,
  location: string,
  session: Session,
): Promise<() => Promise<GroupSnapshot>> {
  const { store, key } = await openLocation(values, location, session);
  return () =>
    readSnapshot(store, key, session.signal).catch((error: unknown) => {
      if (!isErrorKind(error, 'not-found')) throw error;
      throw new TopickeepError('refused', `There is no group snapshot at ${store.url}/${key}`, {
        nextStep: 'Give -s3-location as the whole key in the bucket.',
      });
    });
}
