import type { Properties } from '../servers/kafka-config.ts';
import { Connection } from './connection.ts';
import { KafkaClient } from './kafka-client.ts';
import type { ArchivedRecord, AvroFile } from './types.ts';

/** Apache's Java libraries for Kafka and Avro: readers and writers that share no code with ours. */
export class JavaClient {
  private readonly connection: Connection;

  /** Takes the port from `startClientServer`. */
  constructor(port: number) {
    this.connection = new Connection(port);
  }

  /** `properties` go to every Java client of this cluster: security settings, for example. */
  kafka(brokers: string, properties: Properties = {}): KafkaClient {
    return new KafkaClient(this.connection, brokers, properties);
  }

  readAvro<T = ArchivedRecord>(file: Uint8Array): Promise<AvroFile<T>> {
    return this.connection.call('readAvro', { file: Buffer.from(file).toString('base64') });
  }

  /** Also closes the producers and group members that are still open. */
  close(): void {
    this.connection.close();
  }
}
