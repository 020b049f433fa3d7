/** Where a decoder finds its schemas: in a registry, or in an archive's versions of one. */
import { undefinedOn } from '@topickeep/runtime';
import { listSubjects } from '../registry/read-registry.ts';
import {
  aliasOf,
  bodyOf,
  readConfig,
  readVersions,
  type SchemaBody,
} from '../registry/read-subject.ts';
import { subjectPath, type Registry } from '../registry/registry.ts';
import { contextsOf, DEFAULT_CONTEXT, subjectIn, type Place } from '../registry/subject-names.ts';

export interface SchemaSource {
  /** The contexts in which an id may be looked up. */
  contexts(): Promise<string[]>;
  byId(context: string, id: number): Promise<SchemaBody | undefined>;
  byPlace(place: Place): Promise<SchemaBody | undefined>;
  /** The ids of a subject's own versions, and its alias. */
  subject(subject: string): Promise<{ ids: number[]; alias?: string }>;
}

export function idPath(context: string, id: number): string {
  // Naming the context with an empty subject keeps the registry from searching other contexts.
  const scope = subjectIn(context, '');
  return `/schemas/ids/${id}${scope && `?subject=${encodeURIComponent(scope)}`}`;
}

export async function findById(
  registry: Registry,
  context: string,
  id: number,
  signal?: AbortSignal,
): Promise<SchemaBody | undefined> {
  const found = await registry.find<SchemaBody>(idPath(context, id), signal);
  return found && bodyOf(found);
}

/** Reads from a live registry. A denied subject counts as absent, while a denied id throws. */
export function registrySource(registry: Registry): SchemaSource {
  return {
    contexts: async () => (registry.context ? [registry.context] : listContexts(registry)),
    byId: (context, id) => findById(registry, context, id),
    async byPlace({ subject, version }) {
      const path = `${subjectPath('subjects', subject)}/versions/${version}?deleted=true`;
      const found = await registry.find<SchemaBody>(path);
      return found && bodyOf(found);
    },
    async subject(subject) {
      const config = { subject, ...(await undefinedOn(readConfig(registry, subject), 'denied')) };
      const versions = (await undefinedOn(readVersions(registry, config), 'denied')) ?? [];
      return { ids: versions.map(({ id }) => id), alias: aliasOf(config) };
    },
  };
}

async function listContexts(registry: Registry): Promise<string[]> {
  const list = undefinedOn(registry.list<string>('/contexts'), 'not-found', 'refused');
  const listed = await undefinedOn(
    list.then((names = []) => names),
    'denied',
  );
  if (listed) return [...new Set([DEFAULT_CONTEXT, ...listed])].sort();
  return contextsOf((await undefinedOn(listSubjects(registry), 'denied')) ?? []);
}
