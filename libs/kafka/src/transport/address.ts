import { TopickeepError, withoutCredentials } from '@topickeep/runtime';
import type { BrokerAddress } from '../settings.ts';

const DEFAULT_PORT = 9092;
const ADDRESS = /^(?:\w+:\/\/)?(?:\[([^\]]+)\]|([^:\s/@]+))(?::(\d{1,5}))?$/;

/** Parses `host`, `host:port` or `[::1]:port`, with or without a listener name in front. */
export function parseAddress(text: string): BrokerAddress {
  const match = ADDRESS.exec(text.trim());
  const host = match?.[1] ?? match?.[2];
  const port = Number(match?.[3] ?? DEFAULT_PORT);
  if (host && port > 0 && port < 65536) return { host, port };
  throw new TopickeepError('usage', `"${withoutCredentials(text)}" is not a broker address`, {
    nextStep: 'Give --brokers as host:port, with commas between several.',
  });
}
