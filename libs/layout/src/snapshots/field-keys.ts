/** The keys with which producers encrypt fields through a schema registry. Data keys stay wrapped. */
import type { ObjectStore } from '@topickeep/store';
import * as z from 'zod/mini';
import { JsonHistory } from './json-history.ts';

const text = z.string();

const state = {
  /** Soft-deleted: the registry hides it from listings, but consumers still get it. */
  deleted: z.boolean(),
  /** The registry no longer has it, after a permanent deletion or a wipe. */
  gone: z.optional(z.literal(true)),
};

/** A key-encryption key (KEK) stays in its KMS. The registry only records where it is. */
const kek = z.object({
  name: text,
  kmsType: text,
  kmsKeyId: text,
  kmsProps: z.optional(z.record(text, z.unknown())),
  doc: z.optional(text),
  /** Whether the registry itself may ask the KMS to unwrap data keys. */
  shared: z.boolean(),
  ...state,
});

const dataKey = z.object({
  kekName: text,
  subject: text,
  algorithm: text,
  version: z.int(),
  /** The key as the KMS wrapped it, in base64. */
  encryptedKeyMaterial: text,
  /** When the registry had last written the key, in milliseconds, as of its first backup. */
  ts: z.optional(z.number()),
  ...state,
});

/** Holds what has changed since the records before it, and the KEK of each of its data keys. */
const keyRecord = z.object({ clusterId: text, keks: z.array(kek), dataKeys: z.array(dataKey) });

export type Kek = z.infer<typeof kek>;
export type DataKey = z.infer<typeof dataKey>;
export type KeyRecord = z.infer<typeof keyRecord>;

export function keyHistory(store: ObjectStore): JsonHistory<KeyRecord> {
  return new JsonHistory(store, 'field-keys', keyRecord);
}
