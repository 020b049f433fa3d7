import type { Finding } from '@topickeep/contracts';
import { readTopicContents } from '@topickeep/layout';
import { IdAudit, KeyAudit, unarchivedKeys } from '@topickeep/schemas';
import pLimit from 'p-limit';
import { STORE_REQUESTS_AT_ONCE, type Check } from '../look.ts';
import type { Judged } from './topic.ts';

/**
 * Adds a finding to each topic whose records need a schema or a key that is not archived. Returns
 * the findings that concern no single topic.
 */
export async function judgeFieldKeys(check: Check, judged: Judged[]): Promise<Finding[]> {
  const { registry, clusterId } = check;
  const topics = new Set(judged.map(({ figures }) => figures.topic));
  const live = registry ? await unarchivedKeys(check, { registry, clusterId, topics }) : [];
  const archived = await auditArchive(check, judged);
  const named = new Set(
    archived.filter(({ kind }) => kind === 'keys-missing').flatMap(({ topic }) => topic ?? []),
  );
  const all = [...archived, ...live.filter(({ topic }) => !named.has(topic ?? ''))];
  const byTopic = Map.groupBy(all, ({ topic }) => topic);
  for (const { figures, findings } of judged) findings.push(...(byTopic.get(figures.topic) ?? []));
  return byTopic.get(undefined) ?? [];
}

async function auditArchive(check: Check, judged: Judged[]): Promise<Finding[]> {
  const { store, signal, clusterId } = check;
  const audit = new KeyAudit(store);
  await audit.refresh(signal);
  const hasSchemas = audit.schemas.livesOf(clusterId).length > 0;
  const doubtful = judged.flatMap(({ look, figures: { topic, generation } }) => {
    const createdAt = Date.parse(look.match?.record?.createdAt ?? '') || 0;
    const isInDoubt =
      generation !== null && (hasSchemas || audit.isInDoubt(topic, clusterId, createdAt));
    return isInDoubt ? [{ topic, generation }] : [];
  });
  const generations = await pLimit(STORE_REQUESTS_AT_ONCE).map(doubtful, (archived) =>
    readTopicContents(store, archived, signal),
  );
  if (generations.length > 0) await audit.refresh(signal);
  return [
    ...(await new IdAudit(audit.schemas).check({ store, signal }, generations, false)),
    ...(await audit.check(generations, false, signal)),
  ];
}
