import { schemaHistory } from '@topickeep/layout';
import type { ObjectStore } from '@topickeep/store';
import { readRegistry } from './read-registry.ts';
import type { Registry } from './registry.ts';

/** Gives a function that archives the registry if it has changed, and returns its version count. */
export function createSchemaSaver(
  registry: Registry,
  store: ObjectStore,
): (clusterId: string, signal?: AbortSignal) => Promise<number> {
  const history = schemaHistory(store);
  return async (clusterId, signal) => {
    const schemas = await readRegistry(registry, signal);
    // A registry that came back empty must not hide the schemas that the records need.
    const hides = schemas.versions.length === 0 && (await history.find({}, signal)) !== undefined;
    if (!hides) await history.save({ clusterId, ...schemas }, signal);
    return schemas.versions.length;
  };
}
