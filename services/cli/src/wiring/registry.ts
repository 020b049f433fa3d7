import type { Registry } from '@topickeep/schemas';
import type { registry } from '../catalog/shared.ts';
import type { Values } from '../options/option.ts';
import { ONE_SHOT_PATIENCE_MS } from '../session.ts';

export type RegistryValues = Values<typeof registry>;

/** Its callers try again by themselves, so it gives up in a service too. */
export async function openRegistry(values: RegistryValues): Promise<Registry | undefined> {
  const { schemaRegistry: url, schemaRegistryUserInfo: userInfo } = values;
  if (!url) return undefined;
  const { Registry } = await import('@topickeep/schemas');
  return new Registry({ url, userInfo, patienceMs: ONE_SHOT_PATIENCE_MS });
}
