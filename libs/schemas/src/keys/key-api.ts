import type { DataKey, Kek } from '@topickeep/layout';
import { TopickeepError, undefinedOn } from '@topickeep/runtime';
import pLimit, { type LimitFunction } from 'p-limit';
import { PARALLEL } from '../registry/read-registry.ts';
import { CHECK_URL, errorCodeOf, RegistryError } from '../registry/registry-error.ts';
import { subjectSegment, type Registry } from '../registry/registry.ts';
import { resolveSubject } from '../registry/subject-names.ts';
import { describeKey, type KeyId, type Series } from './key-id.ts';

const KEKS = '/dek-registry/v1/keks';
/** The statuses with which registries and proxies answer a route that they do not have. */
const NO_ROUTE = [404, 405, 501];
const CONFLICT = 409;
const TOO_MANY_KEYS = 40972;

export interface Versions {
  all: number[];
  /** The versions that are not soft-deleted. */
  live: Set<number>;
}

/**
 * The registry's routes for encryption keys, which Confluent calls the DEK registry. Reads include
 * what is soft-deleted. An answer for a shared KEK also holds the plain data key, so fields are
 * copied out of answers by name and no answer leaves this class.
 */
export class KeyApi {
  private readonly registry: Registry;
  private readonly signal: AbortSignal | undefined;
  private readonly limit: LimitFunction;

  constructor(registry: Registry, signal?: AbortSignal, limit = pLimit(PARALLEL)) {
    this.limit = limit;
    this.registry = registry;
    this.signal = signal;
  }

  /** Tells of each KEK whether it is soft-deleted. Undefined if the registry has no key routes. */
  async listKeks(): Promise<Map<string, boolean> | undefined> {
    try {
      const all = await this.list<string>(`${KEKS}?deleted=true`);
      const live = new Set(all.length > 0 ? await this.list<string>(KEKS) : []);
      return new Map(all.map((name) => [name, !live.has(name)]));
    } catch (error) {
      if (hasStatus(error, NO_ROUTE)) return undefined;
      throw error;
    }
  }

  /** `isHidden` is what the listing says, as not every server marks a soft deletion in its answer. */
  async readKek(name: string, isHidden = false): Promise<Kek | undefined> {
    const answer = await this.find<Partial<Kek>>(`${kekPath(name)}?deleted=true`);
    if (!answer) return undefined;
    const { kmsType, kmsKeyId, kmsProps, doc, shared, deleted } = answer;
    if (typeof kmsType !== 'string' || typeof kmsKeyId !== 'string')
      throw this.incomplete(`the KEK ${name}`, 'its KMS key');
    return {
      ...{ name, kmsType, kmsKeyId },
      ...(kmsProps && Object.keys(kmsProps).length > 0 && { kmsProps }),
      ...(doc && { doc }),
      ...{ shared: Boolean(shared), deleted: isHidden || Boolean(deleted) },
    };
  }

  async listSubjects(kekName: string): Promise<string[]> {
    const listed = await this.listIfThere<string>(`${kekPath(kekName)}/deks?deleted=true`);
    return listed.map((one) => this.qualified(one)).filter((one) => this.registry.reaches(one));
  }

  /** A list without an algorithm shows only the default one, so each is asked for by name. */
  async listVersions(series: Series): Promise<Versions> {
    const path = `${subjectPath(series)}/versions?${algorithmQuery(series)}`;
    // All versions come before the live ones, so a version added between is not taken as deleted.
    const all = await this.listIfThere<number>(`${path}&deleted=true`);
    return { all, live: new Set(all.length > 0 ? await this.listIfThere<number>(path) : []) };
  }

  async readKey(id: KeyId, isHidden = false): Promise<DataKey | undefined> {
    const { kekName, subject, algorithm, version } = id;
    const answer = await this.find<Partial<DataKey>>(`${keyPath(id)}&deleted=true`);
    if (!answer || (answer.algorithm ?? algorithm) !== algorithm) return undefined;
    const { encryptedKeyMaterial, ts, deleted } = answer;
    if (typeof encryptedKeyMaterial !== 'string' || encryptedKeyMaterial === '')
      throw this.incomplete(`the key ${describeKey(id)}`, 'its wrapped form');
    return {
      ...{ kekName, subject, algorithm, version, encryptedKeyMaterial },
      ...(typeof ts === 'number' && { ts }),
      deleted: isHidden || Boolean(deleted),
    };
  }

  async isLive(id: KeyId): Promise<boolean> {
    return (await this.find(keyPath(id))) !== undefined;
  }

  /** Creates a live KEK. If the name is taken, nothing changes, which only a read can tell. */
  async createKek({ name, kmsType, kmsKeyId, kmsProps, doc, shared }: Kek): Promise<void> {
    await this.create(KEKS, { name, kmsType, kmsKeyId, kmsProps, doc, shared });
  }

  /** Creates a data key in the same way. An older server ignores `deleted`. */
  async createKey(key: DataKey): Promise<void> {
    const { version, algorithm, encryptedKeyMaterial } = key;
    const body = {
      ...{ subject: this.qualified(key.subject), version, algorithm, encryptedKeyMaterial },
      ...(key.deleted && { deleted: true }),
    };
    await this.create(subjectPath(key), body).catch((error: unknown) => {
      if (!hasStatus(error, NO_ROUTE)) throw error;
      // Older servers have only the route without the subject, which newer ones have deprecated.
      return this.create(`${kekPath(key.kekName)}/deks`, body);
    });
  }

  softDeleteKek(name: string): Promise<void> {
    return this.softDelete(kekPath(name));
  }

  softDeleteKey(id: KeyId): Promise<void> {
    return this.softDelete(keyPath(id));
  }

  private async softDelete(path: string): Promise<void> {
    // A deletion that is repeated after a lost answer may get a 404.
    await undefinedOn(this.call('DELETE', path), 'not-found');
  }

  private async create(path: string, body: object): Promise<void> {
    await this.call('POST', path, body).catch((error: unknown) => {
      if (!hasStatus(error, [CONFLICT]) || isFull(error)) throw error;
    });
  }

  private call(method: string, path: string, body?: object): Promise<unknown> {
    return this.limit(() => this.registry.call(method, path, body, this.signal));
  }

  private find<T>(path: string): Promise<T | undefined> {
    return this.limit(() => this.registry.find<T>(path, this.signal));
  }

  private list<T>(path: string): Promise<T[]> {
    return this.limit(() => this.registry.list<T>(path, this.signal));
  }

  private async listIfThere<T>(path: string): Promise<T[]> {
    return (await undefinedOn(this.list<T>(path), 'not-found')) ?? [];
  }

  private qualified(subject: string): string {
    const { context } = this.registry;
    return context ? resolveSubject(context, subject) : subject;
  }

  private incomplete(what: string, lack: string): TopickeepError {
    const message = `The schema registry at ${this.registry.url} gave ${what} without ${lack}`;
    return new TopickeepError('refused', message, CHECK_URL);
  }
}

export function kekPath(name: string): string {
  return `${KEKS}/${encodeURIComponent(name)}`;
}

function subjectPath({ kekName, subject }: Series): string {
  return `${kekPath(kekName)}/deks/${subjectSegment(subject)}`;
}

export function keyPath(id: KeyId): string {
  return `${subjectPath(id)}/versions/${id.version}?${algorithmQuery(id)}`;
}

function algorithmQuery({ algorithm }: Series): string {
  return `algorithm=${encodeURIComponent(algorithm)}`;
}

function hasStatus(error: unknown, statuses: number[]): error is RegistryError {
  return error instanceof RegistryError && statuses.includes(error.answer.status);
}

/** A registry that has reached its limit of keys also answers with a conflict. */
function isFull({ answer }: RegistryError): boolean {
  return errorCodeOf(answer) === TOO_MANY_KEYS;
}
