import { resolveSrv } from 'node:dns/promises';
import { Kafka } from '@topickeep/kafka';
import { createSasl, createTls, readClientProperties } from '@topickeep/kafka-security';
import type { SaslOptions, TlsOptions } from '@topickeep/kafka-security';
import { createLogger, retry, TopickeepError } from '@topickeep/runtime';
import type { general, kafka } from '../catalog/shared.ts';
import type { Values } from '../options/option.ts';
import { isStronger } from '../options/resolve.ts';
import type { Session } from '../session.ts';

export type KafkaValues = Values<typeof kafka & typeof general>;

/** It connects on first use. */
export async function openKafka(
  values: KafkaValues,
  session: Session,
  patienceMs = session.patienceMs,
): Promise<Kafka> {
  const { log, sources } = session;
  const file = values.commandConfig ? readClientProperties(values.commandConfig) : {};
  const fileWins = isStronger(sources.commandConfig, sources.brokers);
  const brokers = values.brokersDnsSrv
    ? await lookUpBrokers(values.brokersDnsSrv, session)
    : ((fileWins ? file.brokers : undefined) ?? values.brokers);
  if (brokers.length === 0) {
    throw new TopickeepError('usage', 'No broker is given', {
      nextStep: 'Give --brokers host:port.',
    });
  }

  const sasl = merge(file.sasl, saslOf(values));
  const needsTls = values.tls || sasl?.mechanism?.toUpperCase() === 'AWS_MSK_IAM';
  const tls = merge(file.tls ?? (needsTls ? {} : undefined), tlsOf(values));
  const client = new Kafka({
    brokers,
    tls: tls && createTls(tls, log),
    sasl: sasl && createSasl({ awsRegion: process.env.AWS_REGION, ...sasl }, brokers),
    log,
    clientLog: createLogger({ level: values.kgoLogLevel, format: values.logFormat }),
    patienceMs,
  });
  session.onClose(() => client.close());
  return client;
}

function tlsOf(values: KafkaValues): TlsOptions {
  const mutual = values.kafkaMtlsAuth ? values : undefined;
  return {
    caPath: values.tlsCa ?? mutual?.kafkaMtlsCaCertPath,
    certPath: values.tlsCert ?? mutual?.kafkaMtlsClientCertPath,
    keyPath: values.tlsKey ?? mutual?.kafkaMtlsClientKeyPath,
    keyPassword: values.tlsKeyPassword,
  };
}

function saslOf(values: KafkaValues): SaslOptions {
  return {
    mechanism: values.saslMechanism,
    username: values.saslUsername,
    password: values.saslPassword,
    tokenEndpoint: values.saslTokenEndpoint,
    scope: values.saslScope,
  };
}

/** Undefined if neither says anything. */
function merge<T extends object>(base: T | undefined, over: T): T | undefined {
  const given = Object.entries(over).filter(([, value]) => value !== undefined);
  return given.length === 0 ? base : ({ ...base, ...Object.fromEntries(given) } as T);
}

export function lookUpBrokers(
  name: string,
  { signal, patienceMs, log }: Session,
): Promise<string[]> {
  const record = `_kafka._tcp.${name}`;
  const lookUp = async (): Promise<string[]> => {
    const found = await resolveSrv(record).catch(({ code }: NodeJS.ErrnoException) => {
      const kind = code === 'ENOTFOUND' || code === 'ENODATA' ? 'failed' : 'unavailable';
      throw new TopickeepError(kind, `Cannot look up the SRV record ${record} (${code})`, {
        nextStep: 'Check -brokersDNSSrv, or give --brokers.',
      });
    });
    return found.map(({ name: host, port }) => `${host}:${port}`);
  };
  return retry(lookUp, {
    signal,
    patienceMs,
    onRetry: () => log.warn(`Cannot look up ${record}; retrying`),
  });
}
