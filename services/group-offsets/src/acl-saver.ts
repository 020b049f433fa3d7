import { describeAcls, isKafkaError, type Kafka } from '@topickeep/kafka';
import { aclHistory } from '@topickeep/layout';
import { describeError, isErrorKind, type Logger } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';

/** Adds the cluster's ACLs to their history whenever they have changed. */
export class AclSaver {
  private readonly kafka: Kafka;
  private readonly history: ReturnType<typeof aclHistory>;
  private readonly log: Logger;
  private warned = false;

  constructor(kafka: Kafka, store: ObjectStore, log: Logger) {
    this.kafka = kafka;
    this.history = aclHistory(store);
    this.log = log;
  }

  async save(clusterId: string, signal?: AbortSignal): Promise<void> {
    try {
      await this.history.save(
        { clusterId, acls: await describeAcls(this.kafka, { signal }) },
        signal,
      );
    } catch (error) {
      if (isKafkaError(error, 'SECURITY_DISABLED')) return;
      if (!isErrorKind(error, 'denied', 'refused', 'failed')) throw error;
      if (!this.warned)
        this.log.warn('The ACLs are not being archived', { cause: describeError(error) });
      this.warned = true;
    }
  }
}
