import type { ArchiveReader } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import type { ArchiveFinder } from '../../history/archive-finder.ts';
import { candidatesFor } from '../../history/choose-meaning.ts';
import { ArchivedKeys } from '../../keys/archived-keys.ts';
import { splitSubject } from '../../registry/subject-names.ts';
import type { Contract } from '../rules.ts';
import { isSchemaOf, type KeySource, type Use } from './source.ts';

/** Each refresh lists the archive's key records, and a rotated key has many versions to look up. */
const REFRESH_EVERY_MS = 1000;

export function keysInArchive({ store, signal }: ArchiveReader, finder: ArchiveFinder): KeySource {
  const archived = new ArchivedKeys(store);
  let refreshedAt = 0;
  return {
    name: 'the archive',
    async contracts(use) {
      return candidatesFor(await finder.livesFor(use.topic), use.name, use.id, use.context)
        .filter(({ held }) => isSchemaOf(use, held.entry))
        .flatMap(({ held }) => [...(held.earlier ?? []), held.entry] as Contract[]);
    },
    async *keys(use, id) {
      if (Date.now() - refreshedAt >= REFRESH_EVERY_MS) {
        await archived.refresh(signal);
        refreshedAt = Date.now();
      }
      const subjects = await subjectsOf(use, finder);
      const held = subjects.flatMap((subject) => archived.find({ ...id, subject }));
      const [unread] = archived.unread;
      // A record that cannot be read now may hold the key, so no data record is at fault.
      if (held.length === 0 && unread) throw unreadable(unread.error);
      for (const { kek, key } of held) yield { kek, wrapped: key.encryptedKeyMaterial };
    },
  };
}

/** A client may leave the context out of the subject under which it files a key. */
async function subjectsOf({ topic, name, id }: Use, finder: ArchiveFinder): Promise<string[]> {
  const holders = (await finder.livesFor(topic))
    .flatMap(({ versions }) => versions)
    .flatMap(({ entry }) => (entry.id === id ? entry.subject : []));
  const bare = (subject: string): string => splitSubject(subject).name;
  const own = holders.filter((subject) => bare(subject) === name);
  return [...new Set([...own, name, ...holders, ...holders.map(bare)])];
}

function unreadable({ message, nextStep }: TopickeepError): TopickeepError {
  return new TopickeepError(
    'failed',
    `A data key may be in a record of keys that cannot be read: ${message}`,
    {
      nextStep: nextStep ?? 'Put it back from an older version of the bucket.',
    },
  );
}
