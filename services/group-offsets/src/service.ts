import type { Values } from '@topickeep/config';
import { OffsetsSpec, RestorePlan, RestoreSpec, type SnapshotStatus } from '@topickeep/contracts';
import { GroupOffsetsServiceService } from '@topickeep/contracts/services';
import { checkArchive, ONE_SHOT_PATIENCE_MS, openArchive, openKafka } from '@topickeep/host';
import type { Session } from '@topickeep/host';
import { finding, isShortfall } from '@topickeep/layout';
import { implement, type Worker } from '@topickeep/rpc';
import { untilAborted } from '@topickeep/runtime';
import { ControlLog } from '@topickeep/target';
import type { groupOffsetsOptions } from './options.ts';
import { restoreGroups } from './restore/restore-groups.ts';
import { applyOffsets } from './rewind/apply-offsets.ts';
import { showOffsets } from './rewind/show-offsets.ts';
import { undoOffsets } from './rewind/undo-offsets.ts';
import { assertCallersCluster, assertPlannersArchive } from './same-deployment.ts';
import type { SnapshotResult } from './save/snapshotter.ts';
import { createSnapshotter, singleSnapshotReader } from './wiring.ts';

/** The worker's clients give up after a while, so that whoever called it hears the cause. */
export async function createWorker(
  values: Omit<Values<typeof groupOffsetsOptions>, 'coordinator'>,
  session: Session,
): Promise<Worker> {
  const { s3Location, snapshotInterval: intervalMs } = values;
  const kafka = await openKafka(values, session, ONE_SHOT_PATIENCE_MS);
  const { store } = await openArchive(values, session, { patienceMs: ONE_SHOT_PATIENCE_MS });
  await checkArchive(await openArchive(values, session), session.signal);
  const snapshotter = await createSnapshotter(values, kafka, store, session);
  const readSnapshot = s3Location
    ? await singleSnapshotReader(values, s3Location, session)
    : undefined;
  const control = new ControlLog(kafka);
  const checked = async (
    given: OffsetsSpec | undefined,
    signal: AbortSignal,
  ): Promise<OffsetsSpec> => {
    const spec = OffsetsSpec.create(given);
    await assertCallersCluster(kafka, spec, signal);
    return spec;
  };
  const service = implement(GroupOffsetsServiceService, {
    takeSnapshot: async (_, { signal }) => ({ snapshot: statusOf(await snapshotter.take(signal)) }),
    async listSnapshots({ spec, detailed }, { signal }) {
      const context = { kafka, store, control, signal };
      return { history: await showOffsets(context, await checked(spec, signal), detailed) };
    },
    applySnapshot: async ({ spec }, { signal }) => ({
      changes: await applyOffsets({ kafka, store, control, signal }, await checked(spec, signal)),
    }),
    undoSnapshot: async ({ spec }, { signal }) => ({
      changes: await undoOffsets({ kafka, control, signal }, await checked(spec, signal)),
    }),
    async listSnapshotChanges({ spec, undo }, { signal }) {
      const change = undo ? undoOffsets : applyOffsets;
      const context = { kafka, store, control, signal };
      return { changes: await change(context, await checked(spec, signal), true) };
    },
    async restoreGroups({ plan = RestorePlan.create(), dryRun }, { signal }) {
      const whole = { ...plan, spec: plan.spec ?? RestoreSpec.create() };
      const snapshot = await readSnapshot?.();
      if (!snapshot) await assertPlannersArchive({ store, signal }, plan);
      return restoreGroups({ kafka, store, control, signal, snapshot }, whole, dryRun);
    },
  });
  return {
    kind: 'WORKER_KIND_GROUP_OFFSETS',
    service,
    status() {
      const { last, problem } = snapshotter;
      const failed = problem ? [finding('failure', 'snapshot-failed', { message: problem })] : [];
      return {
        store: store.url,
        lastSnapshot: last && statusOf(last),
        failures: [...failed, ...(last?.findings.filter(isShortfall) ?? [])],
      };
    },
    run: (signal) => (intervalMs > 0 ? snapshotter.run(intervalMs, signal) : untilAborted(signal)),
  };
}

function statusOf({ key = '', takenAt, groups, findings }: SnapshotResult): SnapshotStatus {
  return { key, takenAt: new Date(takenAt), groups, findings };
}
