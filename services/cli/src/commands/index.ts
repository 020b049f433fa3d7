// Each of these lines registers a command, or a family of them, in the order of the help.
import './doctor.ts';
import './backup.ts';
import './check.ts';
import './restore.ts';
import './verify.ts';
import './ls.ts';
import './cat.ts';
import './acknowledge.ts';
import './compact.ts';
import './prune.ts';
import './offsets.ts';
import './export.ts';
import './import.ts';
import './serve.ts';
import './status.ts';
import './backup-control.ts';
import './jobs.ts';
import './completion.ts';
import '../kafka-data-keep/commands.ts';

export { COMMANDS } from '../register.ts';
