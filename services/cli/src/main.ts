import { parseInvocation, type Invocation } from './invocation.ts';
import { exitStatusOf, reportError } from './output/exit.ts';
import { print } from './output/print.ts';
import { Session } from './session.ts';

/** Whatever is still busy this long after SIGTERM is left. Every step is safe to kill. */
const STOP_GRACE_MS = 8000;

// Without a handler, Node would open its inspector on this signal.
process.on('SIGUSR1', () => {});
// A reader that has seen enough, such as `head`, is no failure. `print` tells its caller.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

let invocation: Invocation | undefined;
process.on('uncaughtException', (error) => void reportError(error, invocation).then(exit));

try {
  const parsed = await parseInvocation(process.argv.slice(2), process.env);
  if (typeof parsed === 'string') await print(parsed).then(() => exit(0));
  else exit(await run((invocation = parsed)));
} catch (error) {
  exit(await reportError(error, invocation));
}

async function run(parsed: Invocation): Promise<number> {
  const session = new Session(parsed);
  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.on(signal, () => {
      const status = session.isService ? 0 : 1;
      if (session.signal.aborted && signal === 'SIGINT') exit(status);
      session.stop(`Stopped by ${signal}`);
      setTimeout(() => exit(status), STOP_GRACE_MS);
    });
  }
  try {
    await (await import('./wiring/monitoring.ts')).startMonitoring(parsed, session);
    return exitStatusOf(await parsed.command.run(parsed.values, session));
  } catch (error) {
    if (!session.signal.aborted) throw error;
    if (session.isService) return 0;
    throw session.signal.reason;
  } finally {
    await session.close();
  }
}

function exit(status: number): void {
  process.exit(status);
}
