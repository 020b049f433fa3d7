import { workerCommand } from '@topickeep/host';
import { importerOptions as options } from './options.ts';

export const importerCommand = workerCommand(
  {
    name: 'importer',
    summary: 'Runs `import` as a service that the coordinator sees.',
    options,
    exampleFlags: '--from postgres://reader@db/shop --incrementing-column id',
  },
  () => import('./service.ts'),
);
