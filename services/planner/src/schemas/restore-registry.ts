import type { Finding } from '@topickeep/contracts';
import { finding, type ArchiveReader } from '@topickeep/layout';
import {
  KeyRecovery,
  planImport,
  runImport,
  SchemaRecovery,
  selectSchemas,
  type KeyRequest,
  type Registry,
} from '@topickeep/schemas';
import type { ObjectStore } from '@topickeep/store';
import { filterOf, selectedPartitions } from '@topickeep/target';
import type { PlanRequest } from '../plan/prepare-restore.ts';
import type { Source } from '../sources/choose-sources.ts';

interface Recoveries {
  schemas: SchemaRecovery;
  keys: KeyRecovery;
}

interface PlannedSchemas {
  findings: Finding[];
  /** How many versions the registry lacks. */
  count: number;
  write(): Promise<Finding[]>;
}

/** Kept per store, so that a standby does not reread the registry's whole history at each pass. */
const recoveries = new WeakMap<ObjectStore, Recoveries>();

/**
 * Checks that the archived schemas and encryption keys can go into the registry. Nothing is written
 * until `importAll`, which adds a finding for whatever the registry did not keep.
 */
export async function planRegistry(
  { store, signal, registry }: ArchiveReader & { registry?: Registry },
  { spec, laterPass = false }: PlanRequest,
  sources: Source[],
): Promise<{ findings: Finding[]; importAll(): Promise<void> }> {
  const recovery = recoveriesOf(store);
  const topics = sources.map(({ contents, target }) => ({
    ...{ contents, target },
    partitions: selectedPartitions(contents, spec.records),
    filter: filterOf(spec.records),
  }));
  const schemas = registry && (await planSchemas(recovery.schemas, registry, topics, signal));
  // A registry that lacks schemas may have been wiped since the last pass.
  const trustsEarlier = laterPass && schemas?.count === 0;
  const request = { topics, registry, skip: spec.noFieldKeys, laterPass, trustsEarlier };
  const keys = await recovery.keys.plan(request, signal);
  const findings = [...(schemas?.findings ?? []), ...keys.findings];
  if (!registry && !spec.noFieldKeys)
    findings.push(...(await recovery.schemas.ids.withoutRegistry({ store, signal }, topics)));
  if (schemas && (schemas.count > 0 || !spec.follow)) {
    const message = `${schemas.count} schema versions go into the registry under their own ids`;
    findings.unshift(finding('note', 'schemas', { message }));
  }
  return {
    findings,
    // The keys go first: a producer that finds a rule without its key makes a key of its own.
    async importAll() {
      findings.push(...(await keys.write()));
      findings.push(...((await schemas?.write()) ?? []));
    },
  };
}

async function planSchemas(
  recovery: SchemaRecovery,
  registry: Registry,
  topics: KeyRequest['topics'],
  signal?: AbortSignal,
): Promise<PlannedSchemas> {
  const archived = await recovery.recover(topics, signal);
  const targets = new Map(topics.map(({ contents, target }) => [contents.topic, target]));
  const plan = await planImport(registry, selectSchemas(archived.schemas, targets), signal);
  return {
    findings: [...archived.findings, ...plan.findings],
    count: plan.versions.length,
    write: () => runImport(registry, plan, signal),
  };
}

function recoveriesOf(store: ObjectStore): Recoveries {
  const known = recoveries.get(store);
  if (known) return known;
  const schemas = new SchemaRecovery(store);
  const made = { schemas, keys: new KeyRecovery(store, schemas.history) };
  recoveries.set(store, made);
  return made;
}
