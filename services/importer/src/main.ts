import { runService } from '@topickeep/host';
import { importerCommand } from './command.ts';

await runService(importerCommand);
