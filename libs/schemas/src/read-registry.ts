import type { SchemaRecord, SchemaVersion } from '@topickeep/layout';
import pLimit from 'p-limit';
import { subjectPath, type Registry } from './registry.ts';

const PARALLEL = 8;

export type Schemas = Omit<SchemaRecord, 'clusterId'>;
export type SchemaBody = Pick<SchemaVersion, 'schemaType' | 'schema' | 'references'>;

/** A registry leaves out the type of an Avro schema, and references where there are none. */
export function bodyOf(answer: Partial<SchemaBody>): SchemaBody {
  return {
    schemaType: answer.schemaType ?? 'AVRO',
    schema: answer.schema ?? '',
    references: answer.references ?? [],
  };
}

/** Everything in a registry, soft-deleted versions too, in a stable order. */
export async function readRegistry(registry: Registry, signal?: AbortSignal): Promise<Schemas> {
  const names = await registry.call<string[]>('GET', '/subjects?deleted=true', undefined, signal);
  const read = await pLimit(PARALLEL).map(names.sort(), async (subject) => ({
    subject,
    compatibility: await readCompatibility(registry, subjectPath('config', subject), signal),
    versions: await readVersions(registry, subject, signal),
  }));
  return {
    compatibility: await readCompatibility(registry, '/config', signal),
    subjects: read.map(({ subject, compatibility }) => ({ subject, compatibility })),
    versions: read.flatMap(({ versions }) => versions),
  };
}

export async function readVersions(
  registry: Registry,
  subject: string,
  signal?: AbortSignal,
): Promise<SchemaVersion[]> {
  const path = `${subjectPath('subjects', subject)}/versions`;
  // In this order, a version that is added meanwhile is not taken for a deleted one.
  const all = (await registry.find<number[]>(`${path}?deleted=true`, signal)) ?? [];
  const live = (await registry.find<number[]>(path, signal)) ?? [];
  const versions: SchemaVersion[] = [];
  for (const version of all.sort((a, b) => a - b)) {
    const found = await registry.find<SchemaVersion>(`${path}/${version}?deleted=true`, signal);
    if (!found) continue;
    const { id, metadata, ruleSet } = found;
    versions.push({
      subject,
      version,
      id,
      ...bodyOf(found),
      deleted: !live.includes(version),
      metadata,
      ruleSet,
    });
  }
  return versions;
}

export async function readCompatibility(
  registry: Registry,
  path: string,
  signal?: AbortSignal,
): Promise<string | undefined> {
  return (await registry.find<{ compatibilityLevel?: string }>(path, signal))?.compatibilityLevel;
}
