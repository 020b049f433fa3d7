import { TopickeepError } from '@topickeep/runtime';
import type { BrokerAddress, KafkaSettings } from '../settings.ts';

const CHECK_ADDRESS = 'Check --brokers, and that the broker is up and reachable from here.';

const REASONS = new Map([
  ['ECONNREFUSED', 'the connection was refused'],
  ['ECONNRESET', 'the connection was reset'],
  ['ENOTFOUND', 'the host name is unknown'],
  ['EAI_AGAIN', 'the host name could not be looked up'],
  ['EHOSTUNREACH', 'there is no route to the host'],
]);

/** Explains why a connection could not be made or was lost. */
export function connectionError(
  { host, port }: BrokerAddress,
  settings: KafkaSettings,
  cause: Error,
): TopickeepError {
  if (cause instanceof TopickeepError) return cause;
  const reason = REASONS.get((cause as NodeJS.ErrnoException).code ?? '');
  const listener = settings.tls
    ? 'Check that this is a TLS listener of a Kafka broker, and the certificates.'
    : 'Check that this is a Kafka broker that is up, and whether its listener needs --tls.';
  return new TopickeepError(
    'unavailable',
    `Cannot reach the Kafka broker at ${host}:${port}: ${reason ?? cause.message}`,
    { cause, nextStep: reason ? CHECK_ADDRESS : listener },
  );
}
