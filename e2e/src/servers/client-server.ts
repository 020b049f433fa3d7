import { freePort } from '../ports.ts';
import { ensureJars } from './jars.ts';
import { START_TIMEOUT, startJvm } from './jvm.ts';

export interface ClientServer extends AsyncDisposable {
  port: number;
  stop(): Promise<void>;
}

/** Starts the JVM behind `JavaClient`. Any number of processes may connect to it. */
export async function startClientServer(jvmArgs?: string[]): Promise<ClientServer> {
  const classPath = (await ensureJars()).kafka;
  const port = await freePort();
  const child = startJvm({
    classPath,
    mainClass: 'ClientServer',
    args: [`${port}`],
    heapMb: 1024,
    jvmArgs,
  });
  await child.untilOutput(/^ready$/m, START_TIMEOUT);
  const stop = async (): Promise<void> => void (await child.stop('SIGKILL'));
  return { port, stop, [Symbol.asyncDispose]: stop };
}
