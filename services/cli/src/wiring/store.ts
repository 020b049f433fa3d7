import { basename, dirname } from 'node:path';
import { Keyring, kmsKey, readKeyFile, withEncryption } from '@topickeep/encryption';
import { TOPIC_RECORD_PREFIX } from '@topickeep/layout';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import { openStore, readObject, type ObjectStore } from '@topickeep/store';
import type { store } from '../catalog/shared.ts';
import type { Values } from '../options/option.ts';
import { isStronger } from '../options/resolve.ts';
import type { Session } from '../session.ts';

export type StoreValues = Values<typeof store>;

export interface Archive {
  store: ObjectStore;
  keyring: Keyring;
}

/** `--store` stands for the bucket. A prefix goes under it only if it was given as directly. */
export function locateStore(
  values: StoreValues,
  { sources }: Session,
): { root: string; prefix: string } {
  const prefix = (values.s3Prefix ?? '').split('/').filter(Boolean).join('/');
  if (values.store && !isStronger(sources.s3Bucket, sources.store)) {
    return {
      root: values.store,
      prefix: isStronger(sources.store, sources.s3Prefix) ? '' : prefix,
    };
  }
  if (values.s3Bucket) return { root: `s3://${values.s3Bucket}`, prefix };
  throw new TopickeepError('usage', 'No store is given', {
    nextStep: 'Give --store s3://bucket/prefix or a folder, or -s3-bucket (S3_BUCKET).',
  });
}

export function storeUrl(values: StoreValues, session: Session): string {
  const { root, prefix } = locateStore(values, session);
  return prefix ? `${root.replace(/\/+$/, '')}/${prefix}` : root;
}

/** A store that is read and written as it is, with no encryption of ours. */
export async function openPlainStore(
  values: StoreValues,
  session: Session,
  { url = storeUrl(values, session), patienceMs = session.patienceMs } = {},
): Promise<ObjectStore> {
  const opened = await openStore({
    url,
    patienceMs,
    log: session.log,
    s3: {
      endpoint: values.s3Endpoint,
      region: values.s3Region,
      addressing: values.s3Addressing,
      storageClass: values.s3StorageClass,
      serverEncryption: values.s3SseKmsKeyId ? 'aws:kms' : values.s3Sse,
      kmsKeyId: values.s3SseKmsKeyId,
    },
    azureEndpoint: values.azureEndpoint,
    gcsEndpoint: values.gcsEndpoint,
  });
  session.onClose(() => opened.close());
  return opened;
}

export async function openArchive(
  values: StoreValues,
  session: Session,
  options: { url?: string; patienceMs?: number } = {},
): Promise<Archive> {
  const { patienceMs = session.patienceMs } = options;
  const kmsKeys = (values.encryptionKmsKey ?? []).map((keyId) =>
    kmsKey({ keyId, region: values.s3Region, patienceMs }),
  );
  const fileKeys = (values.encryptionKeyFile ?? []).map(readKeyFile);
  const keyring = new Keyring([...(await Promise.all(kmsKeys)), ...fileKeys]);
  const plain = await openPlainStore(values, session, options);
  return {
    keyring,
    store: withEncryption(plain, { keyring, allowUnencrypted: values.allowUnencrypted }),
  };
}

/** Finds a wrong bucket, wrong credentials and a wrong or missing key before any write. */
export async function checkArchive(
  { store, keyring }: Archive,
  signal: AbortSignal,
): Promise<void> {
  if (!keyring.isEmpty) await keyring.newObjectKey('');
  for await (const { key } of store.list(TOPIC_RECORD_PREFIX, { shallow: true, signal })) {
    try {
      return void (await readObject(store, key, { signal }));
    } catch (error) {
      if (!isErrorKind(error, 'damaged', 'not-found')) throw error;
    }
  }
}

/** kafka-data-keep's snapshot is named by its whole key in the bucket, whatever our prefix. */
export async function openLocation(
  values: StoreValues,
  location: string,
  session: Session,
): Promise<{ store: ObjectStore; key: string }> {
  const bucket = /^(s3|gs|az):\/\/[^/]+/.exec(locateStore(values, session).root)?.[0];
  const folder = dirname(location);
  const url = bucket ? `${bucket}/${folder === '.' ? '' : folder}` : folder;
  return { store: (await openArchive(values, session, { url })).store, key: basename(location) };
}
