import { resolveSrv } from 'node:dns/promises';
import {
  address,
  list,
  mayBeEmpty,
  off,
  path,
  section,
  text,
  type Values,
} from '@topickeep/config';
import type { Kafka, KafkaSettings } from '@topickeep/kafka';
import type { SaslOptions, TlsOptions } from '@topickeep/kafka-security';
import {
  createLogger,
  retry,
  silentLogger,
  TopickeepError,
  withoutCredentials,
} from '@topickeep/runtime';
import { logLevel, type generalOptions } from '../program/options.ts';
import type { Session } from '../program/session.ts';
import { chooseBrokers, type Brokers } from './choose-brokers.ts';

const securityOptions = {
  tls: off('Connects with TLS. The other TLS options imply it.'),
  tlsCa: {
    kind: path,
    help: "The CA's certificate, in PEM. Without it, the system's CAs are trusted.",
  },
  tlsCert: {
    kind: path,
    help: 'The client certificate for mutual TLS, in PEM. It is read again when it is renewed.',
  },
  tlsKey: { kind: path, help: "That certificate's key, in PEM." },
  tlsKeyPassword: { kind: text('secret'), secret: true, help: 'The password of that key.' },
  saslMechanism: {
    kind: text('name'),
    help: 'PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER or AWS_MSK_IAM.',
  },
  saslUsername: { kind: text('name'), help: 'The user, or the OAuth client id.' },
  saslPassword: {
    kind: text('secret'),
    secret: true,
    help: 'The password, or the OAuth client secret.',
  },
  saslTokenEndpoint: { kind: text('url'), help: 'Where OAUTHBEARER gets its tokens.' },
  saslScope: { kind: text('scope'), help: 'The scope that OAUTHBEARER asks for.' },
  kafkaMtlsAuth: {
    ...off("kafka-data-keep's switch for mutual TLS, with the three paths below."),
    env: ['KAFKA_MTLS_AUTH'],
  },
  kafkaMtlsCaCertPath: {
    kind: path,
    default: '/certs/ca.crt',
    env: ['KAFKA_MTLS_CA_CERT_PATH'],
    help: 'Its CA.',
  },
  kafkaMtlsClientCertPath: {
    kind: path,
    default: '/certs/tls.crt',
    env: ['KAFKA_MTLS_CLIENT_CERT_PATH'],
    help: 'Its certificate.',
  },
  kafkaMtlsClientKeyPath: {
    kind: path,
    default: '/certs/tls.key',
    env: ['KAFKA_MTLS_CLIENT_KEY_PATH'],
    help: 'Its key.',
  },
};

export const kafkaOptions = section('Kafka', {
  brokers: {
    kind: list(address),
    default: 'localhost:9092',
    aliases: ['bootstrap-server'],
    env: ['KAFKA_BROKERS'],
    help: 'Bootstrap brokers.',
  },
  brokersDnsSrv: {
    kind: text('name'),
    mayBeEmpty: true,
    flag: 'brokersDNSSrv',
    env: ['KAFKA_BROKERS_DNS_SRV'],
    help: "Looks the brokers up at `_kafka._tcp.<name>`. It wins over brokers that are not given by the flag, and in kafka-data-keep's commands over those too.",
  },
  commandConfig: {
    kind: path,
    help: "A client.properties file, as Kafka's own tools take it. Other options win over it.",
  },
  ...mayBeEmpty(securityOptions),
  kgoLogLevel: {
    kind: logLevel,
    default: 'INFO',
    env: ['KGO_LOG_LEVEL'],
    help: "The Kafka client's log level.",
  },
});

export type KafkaValues = Values<typeof kafkaOptions & typeof generalOptions>;

/** A process with several workers chooses its brokers once. */
const chosenBrokers = new WeakMap<Session, Promise<string[]>>();

/** The client connects on first use. */
export async function openKafka(
  values: KafkaValues,
  session: Session,
  patienceMs = session.patienceMs,
): Promise<Kafka> {
  const [{ Kafka }, { createSasl, createTls, readClientProperties }] = await Promise.all([
    import('@topickeep/kafka'),
    import('@topickeep/kafka-security'),
  ]);
  const { log } = session;
  const file = values.commandConfig ? readClientProperties(values.commandConfig) : {};
  const sasl = merge(file.sasl, saslOf(values));
  const needsTls = values.tls || sasl?.mechanism?.toUpperCase() === 'AWS_MSK_IAM';
  const tlsOptions = merge(file.tls ?? (needsTls ? {} : undefined), tlsOf(values));
  const tls = tlsOptions && createTls(tlsOptions, log);
  const accessTo = (brokers: string[]): Pick<KafkaSettings, 'brokers' | 'tls' | 'sasl'> => ({
    brokers,
    tls,
    sasl: sasl && createSasl({ awsRegion: process.env.AWS_REGION, ...sasl }, brokers),
  });
  const probe = (brokers: string[]): Kafka =>
    new Kafka({ ...accessTo(brokers), log: silentLogger, clientLog: silentLogger, patienceMs: 0 });
  const inFile = file.brokers?.length
    ? { addresses: file.brokers, where: `bootstrap.servers in ${values.commandConfig}` }
    : undefined;
  const choosing =
    chosenBrokers.get(session) ??
    ownBrokers(values, session).then((own) => chooseBrokers(own, inFile, probe, session));
  chosenBrokers.set(session, choosing);
  const brokers = await choosing;
  const client = new Kafka({
    ...accessTo(brokers),
    log,
    clientLog: createLogger({ level: values.kgoLogLevel, format: values.logFormat }),
    patienceMs,
    onCluster: (id) => session.foundCluster({ brokers, id }),
  });
  session.places.cluster ??= { brokers, id: '' };
  session.onClose(() => client.close());
  return client;
}

/** The brokers that the flags, the variables or the config file name. */
async function ownBrokers(values: KafkaValues, session: Session): Promise<Brokers> {
  const { sources, origins, log } = session;
  const name = values.brokersDnsSrv;
  const flagWins = sources.brokers === 'flag' && sources.brokersDnsSrv !== 'flag';
  if (name && (session.isKafkaDataKeep || !flagWins))
    return { addresses: await lookUpBrokers(name, session), where: `the SRV record of ${name}` };
  if (values.brokers.length === 0) {
    throw new TopickeepError('usage', 'No broker is given', {
      nextStep: 'Give --brokers host:port.',
    });
  }
  const [winner, ...others] = origins.brokers ?? [];
  const inConfig = others.find(({ source }) => source === 'config');
  if (sources.brokers === 'environment' && inConfig && inConfig.text !== winner?.text)
    log.warn(
      `${winner?.where} (${withoutCredentials(winner?.text ?? '')}) wins over ${inConfig.where} (${withoutCredentials(inConfig.text)})`,
    );
  return { addresses: values.brokers, where: winner?.where ?? '--brokers' };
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

/** Returns undefined if there is no base and `over` sets nothing. */
function merge<T extends object>(base: T | undefined, over: T): T | undefined {
  const given = Object.entries(over).filter(([, value]) => value !== undefined);
  return given.length === 0 ? base : ({ ...base, ...Object.fromEntries(given) } as T);
}

function lookUpBrokers(name: string, { signal, patienceMs, log }: Session): Promise<string[]> {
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
