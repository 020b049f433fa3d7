import type { Command } from '../options/command.ts';
import { withSecretFiles } from '../options/resolve.ts';
import { archiveCommands } from './archive.ts';
import { backup } from './backup.ts';
import { clients, services } from './control-plane.ts';
import { exportCommand } from './export.ts';
import { kafkaDataKeep } from './kafka-data-keep.ts';
import { offsets, restore } from './restore.ts';

/** Every command, in the order of the help. */
export const COMMANDS: Command[] = [
  backup,
  restore,
  ...archiveCommands,
  ...offsets,
  exportCommand,
  ...services,
  ...clients,
  ...kafkaDataKeep,
].map((one) => ({ ...one, options: withSecretFiles(one.options) }));
