/** Finds the data key that a ciphertext was made with, among those that it may have been. */
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import type { Rule } from '../rules.ts';
import { cipherOf, type Cipher } from './ciphers.ts';
import type { Kms, KmsKey } from './kms.ts';

/** A run of records that all fail asks for their keys again no more often than this. */
const MISSES_KEPT_MS = 1000;

export interface WrappedKey {
  kek: KmsKey;
  /** In base64. */
  wrapped: string;
  /** A registry that shares the KEK gives the key itself too, also in base64. */
  unwrapped?: string | null;
}

/** Yields the keys of a rule and a version, the likeliest first. */
export type ListKeys = (rule: Rule, version: number) => AsyncIterator<WrappedKey>;

/** Walks do not wait. One that needs a key is ended by this, and is begun again after `done`. */
export class KeyPending extends Error {
  readonly done: Promise<void>;

  constructor(done: Promise<void>) {
    super('A data key is being fetched');
    this.done = done;
  }
}

/** The keys of one rule and version. The next is fetched only when none so far fits. */
interface Search {
  ciphers: Cipher[];
  /** Why the KMS did not unwrap one of the keys. */
  refusal?: TopickeepError;
  /** Undefined when all keys have been fetched. */
  rest: AsyncIterator<WrappedKey> | undefined;
  fetching?: Promise<void>;
}

/** The data keys of one schema in one topic. */
export class DataKeys {
  private readonly list: ListKeys;
  private readonly kms: Kms;
  /** Where the keys are looked for, such as `the archive`. */
  private readonly place: string;
  private readonly searches = new Map<string, Search>();
  private fetchedAt = 0;

  constructor(list: ListKeys, kms: Kms, place: string) {
    this.list = list;
    this.kms = kms;
    this.place = place;
  }

  /** Every cipher authenticates, so a wrong key cannot give a wrong plaintext. */
  open(rule: Rule, version: number, sealed: Buffer): Buffer {
    const name = `version ${version} of the ${rule.algorithm.name} data key under ${rule.kekName}`;
    const search = this.searches.get(name) ?? { ciphers: [], rest: this.list(rule, version) };
    this.searches.set(name, search);
    const { ciphers } = search;
    for (const cipher of ciphers) {
      const plain = cipher(sealed);
      if (!plain) continue;
      if (cipher !== ciphers[0]) search.ciphers = [...new Set([cipher, ...ciphers])];
      return plain;
    }
    if (search.rest) throw new KeyPending((search.fetching ??= this.fetchNext(name, search, rule)));
    // The key that the KMS has refused may be the right one, so the record is not at fault.
    if (search.refusal) throw search.refusal;
    const why =
      ciphers.length === 0
        ? `${name} is missing from ${this.place}`
        : `the ciphertext is damaged, or was not made with ${name} in ${this.place}`;
    throw new TopickeepError('damaged', why);
  }

  /** Lets the next walk look for keys afresh, unless that was just done. Says whether it did. */
  forget(): boolean {
    if (this.searches.size === 0 || Date.now() - this.fetchedAt < MISSES_KEPT_MS) return false;
    this.searches.clear();
    return true;
  }

  private async fetchNext(name: string, search: Search, rule: Rule): Promise<void> {
    try {
      const next = await search.rest?.next();
      if (next?.done === false) await this.unwrapInto(search, next.value, rule);
      else search.rest = undefined;
    } catch (error) {
      // A search that an outage has cut short must not be taken for one that found nothing.
      this.searches.delete(name);
      throw error;
    } finally {
      [search.fetching, this.fetchedAt] = [undefined, Date.now()];
    }
  }

  private async unwrapInto(search: Search, key: WrappedKey, { algorithm }: Rule): Promise<void> {
    const { kek, wrapped, unwrapped } = key;
    try {
      const bytes = unwrapped
        ? Buffer.from(unwrapped, 'base64')
        : await this.kms.unwrap(kek, wrapped);
      const cipher = cipherOf(algorithm, bytes);
      const message = `A data key under ${kek.name} is no key for ${algorithm.name}`;
      if (!cipher) throw new TopickeepError('refused', message);
      search.ciphers.push(cipher);
    } catch (error) {
      if (!isErrorKind(error, 'denied', 'refused')) throw error;
      search.refusal ??= error;
    }
  }
}
