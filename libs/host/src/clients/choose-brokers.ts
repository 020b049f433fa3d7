/** Decides which brokers are meant when several settings name some, and refuses to guess. */
import { isStronger } from '@topickeep/config';
import type { Kafka } from '@topickeep/kafka';
import { pause, TopickeepError, withoutCredentials } from '@topickeep/runtime';
import type { Session } from '../program/session.ts';

/** How long an address gets to show its cluster when the command depends on the answer. */
const ANSWER_MS = 8000;
/** How long it gets when silence changes nothing, as for a dead broker in a list. */
const GLANCE_MS = 1500;

export interface Brokers {
  addresses: string[];
  /** The setting that names them, for messages. */
  where: string;
}

/** Makes a client that gives up at the first failure. */
type Connect = (addresses: string[]) => Kafka;

interface Sighting {
  clusterId: string;
  advertised: string[];
}

/** `own` comes from a flag, a variable or the config file, and `file` from client.properties. */
export async function chooseBrokers(
  own: Brokers,
  file: Brokers | undefined,
  connect: Connect,
  session: Session,
): Promise<string[]> {
  const { sources } = session;
  const ownSource = isStronger(sources.brokersDnsSrv, sources.brokers)
    ? sources.brokersDnsSrv
    : sources.brokers;
  const chosen = file && ownSource === 'default' ? file : own;
  if (file && chosen === own && ownSource !== 'flag' && !overlap(own, file))
    await assertOneCluster(
      own,
      file,
      isStronger(sources.commandConfig, ownSource),
      connect,
      session,
    );
  if (new Set(chosen.addresses).size > 1) await assertNotMixed(chosen, connect, session.signal);
  return chosen.addresses;
}

function overlap(a: Brokers, b: Brokers): boolean {
  const known = new Set(a.addresses.map((address) => address.toLowerCase()));
  return b.addresses.some((address) => known.has(address.toLowerCase()));
}

/**
 * A file that is given more directly than the brokers may be what the user means, so both must
 * answer. Otherwise the brokers win, and an address in the file that is dead does no harm.
 */
async function assertOneCluster(
  own: Brokers,
  file: Brokers,
  bothMustAnswer: boolean,
  connect: Connect,
  { signal, log }: Session,
): Promise<void> {
  const [ours, theirs] = await Promise.all(
    [own, file].map(({ addresses }) => look(() => connect(addresses), ANSWER_MS, signal)),
  );
  if (ours?.clusterId && ours.clusterId === theirs?.clusterId) return;
  const both = `${describe(own, ours)}, but ${describe(file, theirs)}`;
  const nextStep = 'Say which is meant with --brokers, or make the two agree.';
  if (bothMustAnswer || (ours && theirs))
    throw new TopickeepError('refused', `Two clusters may be meant: ${both}`, { nextStep });
  log.warn(`${both}. Using the former`, { nextStep });
}

/** The client takes whichever address answers first, so a list of two clusters is a lottery. */
async function assertNotMixed(
  { addresses, where }: Brokers,
  connect: Connect,
  signal: AbortSignal,
): Promise<void> {
  const excused = new Map(addresses.map((address) => [address, new AbortController()]));
  const answers = await Promise.all(
    addresses.map(async (address) => {
      const until = AbortSignal.any([signal, (excused.get(address) as AbortController).signal]);
      const seen = await look(() => connect([address]), GLANCE_MS, until);
      // A broker that its cluster advertises need not be waited for.
      for (const known of seen?.advertised ?? []) excused.get(known)?.abort();
      return seen ? [{ address, clusterId: seen.clusterId }] : [];
    }),
  );
  const clusters = new Map(answers.flat().map(({ address, clusterId }) => [clusterId, address]));
  if (clusters.size < 2) return;
  const list = [...clusters].map(([id, address]) => `${address} is cluster ${id}`).join(', and ');
  throw new TopickeepError('refused', `${where} names brokers of different clusters: ${list}`, {
    nextStep: 'Give the brokers of one cluster.',
  });
}

async function look(
  connect: () => Kafka,
  withinMs: number,
  signal: AbortSignal,
): Promise<Sighting | undefined> {
  const answered = new AbortController();
  // An address that is malformed, such as a template's placeholder, counts as one with no answer.
  const kafka = await Promise.try(connect).catch(() => undefined);
  try {
    const timeUp = pause(withinMs, AbortSignal.any([signal, answered.signal]));
    const cluster = await Promise.race([kafka?.readMetadata([]).catch(() => undefined), timeUp]);
    if (!cluster) return undefined;
    const advertised = cluster.brokers.map(({ host, port }) => `${host}:${port}`);
    return { clusterId: cluster.clusterId, advertised };
  } finally {
    answered.abort();
    kafka?.close();
  }
}

function describe({ where, addresses }: Brokers, seen: Sighting | undefined): string {
  const answer = seen ? `cluster ${seen.clusterId || 'without an id'}` : 'no answer';
  return `${where} names ${withoutCredentials(addresses.join(','))} (${answer})`;
}
