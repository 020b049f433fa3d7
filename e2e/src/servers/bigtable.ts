import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { Child } from '../child.ts';
import { freePort } from '../ports.ts';
import { CACHE, cached } from './cache.ts';
import { fetchUnpacked } from './java-tools.ts';

const ARTIFACT = 'com.google.cloud:google-cloud-bigtable-emulator-core:0.220.0';
const PLATFORM = `${process.platform}-${process.arch === 'arm64' ? 'arm' : 'x86_64'}`;
const PROGRAM = `gcloud/bigtable-${PLATFORM}/platform/bigtable-emulator/cbtemulator`;

export interface BigtableServer extends AsyncDisposable {
  port: number;
  stop(): Promise<void>;
}

/** Gives the path of Google's emulator, which comes inside a jar. */
export async function installBigtable(): Promise<string> {
  const folder = await cached('bigtable', [ARTIFACT, PROGRAM], async (dir) => {
    console.error(`Fetching the Bigtable emulator with Maven into ${CACHE} (once, 60 MB)`);
    await fetchUnpacked(ARTIFACT, dir, PROGRAM);
    await chmod(join(dir, PROGRAM), 0o755);
  });
  return join(folder, PROGRAM);
}

/** Starts the emulator on a free loopback port. It keeps its tables in memory. */
export async function startBigtable(): Promise<BigtableServer> {
  const [program, port] = [await installBigtable(), await freePort()];
  const child = new Child(program, ['-host', '127.0.0.1', '-port', String(port)]);
  const stop = async (): Promise<void> => void (await child.stop('SIGKILL'));
  await child.untilOutput(/running on/);
  return { port, stop, [Symbol.asyncDispose]: stop };
}
