import type { DataKey, Kek, KeyRecord, Segment } from '@topickeep/layout';
import { isSameKek, isSameKey, seriesOf, slotOf, type KeyId, type Series } from './key-id.ts';

/** A file's time may trail the clock by a tick of the kernel. */
const TICK_MS = 20;

/** A data key as it was last archived. */
export interface HeldKey {
  key: DataKey;
  clusterId: string;
  /** The KEK that wrapped this key. A later KEK may have taken its name. */
  kek: Kek;
  /** When the key took its slot, as nearly as the archive can tell. */
  heldFrom: number;
  /** The time of the last record that has this key. */
  seenAt: number;
}

/** The earliest time at which a key may have been made, or 0 if its registry gave none. */
export function madeAt({ key, heldFrom }: HeldKey): number {
  return Math.min(key.ts ?? 0, heldFrom);
}

/** A time by which a segment had been stored. Some stores round it down to a whole second. */
export function storedBy({ modifiedAt }: Segment): number {
  const time = Number(modifiedAt);
  return time + (time % 1000 === 0 ? 1000 : TICK_MS);
}

/** Every key that one cluster's registry was ever seen to have. */
export class ClusterKeys {
  readonly id: string;
  /** The newest KEK of each name. */
  readonly keks = new Map<string, Kek>();
  /** The keys that each slot has held, oldest first. */
  private readonly slots = new Map<string, HeldKey[]>();
  private readonly series = new Set<string>();
  /** Each key as it was first archived, by its wrapped form. */
  private readonly copies = new Map<string, HeldKey>();

  constructor(id: string) {
    this.id = id;
  }

  /** Lists the keys that have had this id, oldest first. */
  at(id: KeyId): HeldKey[] {
    return this.slots.get(slotOf(id)) ?? [];
  }

  /** Finds a wrapped key as it was first archived, under whatever subject. */
  copyOf(key: DataKey): HeldKey | undefined {
    return this.copies.get(key.encryptedKeyMaterial);
  }

  hasSeries(series: Series): boolean {
    return this.series.has(seriesOf(series));
  }

  all(): HeldKey[] {
    return [...this.slots.values()].flat();
  }

  /** The keys that the registry had when it was last read. */
  current(): DataKey[] {
    const newest = [...this.slots.values()].flatMap((held) => held.slice(-1));
    return newest.map(({ key }) => key).filter(({ gone }) => !gone);
  }

  /** Gives some of the keys under other subjects, as if another registry had held them there. */
  renamed(subjectOf: (held: HeldKey) => string | undefined): ClusterKeys {
    const view = new ClusterKeys(`${this.id}, renamed`);
    for (const held of this.all()) {
      const subject = subjectOf(held);
      if (subject === undefined) continue;
      const moved = { ...held, key: { ...held.key, subject }, clusterId: view.id };
      view.keks.set(held.kek.name, this.keks.get(held.kek.name) ?? held.kek);
      view.series.add(seriesOf(moved.key));
      view.slots.set(slotOf(moved.key), [...view.at(moved.key), moved]);
    }
    return view;
  }

  add({ keks, dataKeys }: KeyRecord, takenAt: number): void {
    for (const kek of keks) this.addKek(kek);
    for (const key of dataKeys) {
      const kek = this.keks.get(key.kekName);
      if (kek) this.addKey(key, kek, takenAt);
    }
  }

  private addKey(key: DataKey, kek: Kek, seenAt: number): void {
    const earlier = this.at(key);
    const last = earlier.at(-1);
    const same = earlier.find((one) => isSameKey(one.key, key));
    // The registry's clock is believed only between the two backups that enclose the change.
    const changedAt = Math.min(Math.max(key.ts ?? seenAt, last?.seenAt ?? 0), seenAt);
    const held = {
      // A soft deletion moves the registry's time, so the first time that was seen is kept.
      key: { ...key, ts: same?.key.ts ?? key.ts },
      kek: key.gone && same ? same.kek : kek,
      heldFrom: same && same === last ? same.heldFrom : changedAt,
      seenAt,
      clusterId: this.id,
    };
    if (!this.copyOf(key)) this.copies.set(key.encryptedKeyMaterial, held);
    this.series.add(seriesOf(key));
    this.slots.set(slotOf(key), [...earlier.filter((one) => one !== same), held]);
  }

  /** An edited KEK is changed in place, so that the keys that it has wrapped see the edit. */
  private addKek(kek: Kek): void {
    const known = this.keks.get(kek.name);
    if (!known || !isSameKek(known, kek)) return void this.keks.set(kek.name, kek);
    for (const field of ['kmsProps', 'doc', 'gone'] as const) delete known[field];
    Object.assign(known, kek);
  }
}
