import { archiverCommand } from '@topickeep/archiver/command';
import { archivingOptions } from '@topickeep/archiver/options';
import { coordinatorCommand, pageOptions } from '@topickeep/coordinator/command';
import { exporterCommand } from '@topickeep/exporter/command';
import { groupOffsetsCommand } from '@topickeep/group-offsets/command';
import { singleSnapshotOptions, snapshotOptions } from '@topickeep/group-offsets/options';
import { registryOptions, serverOptions, serviceCommand } from '@topickeep/host';
import { importerCommand } from '@topickeep/importer/command';
import { plannerCommand } from '@topickeep/planner/command';
import { standbyOptions } from '@topickeep/planner/options';
import { restorerCommand } from '@topickeep/restorer/command';
import { register } from '../register.ts';

const allCommand = serviceCommand({
  name: 'all',
  summary: 'Runs the five services below in one process.',
  options: {
    ...standbyOptions,
    ...singleSnapshotOptions,
    ...archivingOptions,
    ...snapshotOptions,
    ...registryOptions,
    ...serverOptions,
    ...pageOptions,
  },
  async run(values, session) {
    const [{ serveCoordinator }, ...services] = await Promise.all([
      import('@topickeep/coordinator/wiring'),
      import('@topickeep/archiver/service'),
      import('@topickeep/planner/service'),
      import('@topickeep/restorer/service'),
      import('@topickeep/group-offsets/service'),
    ]);
    await serveCoordinator(values, session, () =>
      Promise.all(services.map(({ createWorker }) => createWorker(values, session))),
    );
  },
});

[
  allCommand,
  coordinatorCommand,
  archiverCommand,
  plannerCommand,
  restorerCommand,
  groupOffsetsCommand,
  exporterCommand,
  importerCommand,
].forEach(register);
