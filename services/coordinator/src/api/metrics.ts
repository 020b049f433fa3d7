import { millisOf, type Job } from '@topickeep/contracts';
import { meter } from '@topickeep/runtime';
import { isRunning, type Jobs } from '../jobs/jobs.ts';
import { serviceName, type WorkerRegistry } from '../workers/registry.ts';

const STATES = ['running', 'succeeded', 'incomplete', 'failed', 'cancelled'];
const KINDS = [
  'WORKER_KIND_ARCHIVER',
  'WORKER_KIND_PLANNER',
  'WORKER_KIND_RESTORER',
  'WORKER_KIND_GROUP_OFFSETS',
  'WORKER_KIND_EXPORTER',
  'WORKER_KIND_IMPORTER',
] as const;

/** Exports the coordinator's gauges. No label holds a job id, so the series stay bounded. */
export function observeCoordinator(jobs: Jobs, registry: WorkerRegistry): void {
  const gauge = (
    name: string,
    description: string,
    read: () => [number, Record<string, string>?][],
  ): void =>
    meter()
      .createObservableGauge(`topickeep_coordinator_${name}`, { description })
      .addCallback((result) => read().forEach(([value, labels]) => result.observe(value, labels)));
  const running = (): Job[] => jobs.list().filter(isRunning);
  const sum = (field: 'bytes' | 'bytesDone'): number =>
    running().reduce((total, job) => total + (job.progress?.[field] ?? 0), 0);

  gauge('workers', 'Workers that are registered and present', () =>
    KINDS.map((kind) => [registry.present(kind).length, { service: serviceName(kind) }]),
  );
  gauge('jobs', 'Restore jobs, dry runs left out', () => {
    const real = jobs.list().filter(({ dryRun }) => !dryRun);
    const byState = Map.groupBy(real, ({ state }) => state.replace('JOB_STATE_', '').toLowerCase());
    return STATES.map((state) => [byState.get(state)?.length ?? 0, { state }]);
  });
  gauge('restore_bytes', 'Archive bytes that the running jobs cover', () => [[sum('bytes')]]);
  gauge('restore_done_bytes', 'Archive bytes that the running jobs have restored', () => [
    [sum('bytesDone')],
  ]);
  const secondsLeft = ({ progress }: Job): number =>
    progress?.timeLeft ? millisOf(progress.timeLeft) / 1000 : 0;
  gauge('restore_time_left_seconds', 'Time left for the slowest running job', () => [
    [Math.max(0, ...running().map(secondsLeft))],
  ]);
}
