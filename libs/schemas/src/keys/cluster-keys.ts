import type { DataKey, Kek, KeyRecord } from '@topickeep/layout';
import { isSameKek, slotOf, type KeyId } from './key-id.ts';

/** A data key as it was last archived. */
export interface HeldKey {
  key: DataKey;
  /** The KEK that wrapped this key. A later KEK may have taken its name. */
  kek: Kek;
  /** The time of the first record that has this key. */
  archivedAt: number;
}

/** Every key that one cluster's registry was ever seen to have. */
export class ClusterKeys {
  /** The newest KEK of each name. */
  readonly keks = new Map<string, Kek>();
  /** The keys that each slot has held, oldest first. */
  private readonly slots = new Map<string, HeldKey[]>();

  /** Lists the keys that have had this id, oldest first. */
  at(id: KeyId): HeldKey[] {
    return this.slots.get(slotOf(id)) ?? [];
  }

  all(): HeldKey[] {
    return [...this.slots.values()].flat();
  }

  /** The keys that the registry had when it was last read. */
  current(): DataKey[] {
    const newest = [...this.slots.values()].flatMap((held) => held.slice(-1));
    return newest.map(({ key }) => key).filter(({ gone }) => !gone);
  }

  add({ keks, dataKeys }: KeyRecord, takenAt: number): void {
    for (const kek of keks) this.addKek(kek);
    for (const key of dataKeys) {
      const kek = this.keks.get(key.kekName);
      if (!kek) continue;
      const earlier = this.at(key);
      const same = earlier.find((one) => one.key.encryptedKeyMaterial === key.encryptedKeyMaterial);
      // A deletion or a restore moves the registry's time, so the first time that was seen is kept.
      const held = same
        ? { ...same, key: { ...key, ts: same.key.ts }, kek: key.gone ? same.kek : kek }
        : { key, kek, archivedAt: takenAt };
      this.slots.set(slotOf(key), [...earlier.filter((one) => one !== same), held]);
    }
  }

  /** An edited KEK is changed in place, so that the keys that it has wrapped see the edit. */
  private addKek(kek: Kek): void {
    const known = this.keks.get(kek.name);
    if (!known || !isSameKek(known, kek)) return void this.keks.set(kek.name, kek);
    Object.assign(known, { kmsProps: undefined, doc: undefined, gone: undefined }, kek);
  }
}
