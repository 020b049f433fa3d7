import { mkdir, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { removeFolder, tempDir } from '../cleanup.ts';
import { freePort } from '../ports.ts';
import { CACHE, cached } from './cache.ts';
import { ensureJars } from './jars.ts';
import { compileJava, fetchDependencies, filesIn } from './java-tools.ts';
import { START_TIMEOUT, startJvm } from './jvm.ts';

const JAVA_DIR = join(import.meta.dirname, '../../java/ftps');

/** The password of the users `writer` and `reader`. A URL has to encode several of its signs. */
export const FTPS_PASSWORD = 'l0cal p@ss/w:rd#%';

export interface FtpsServer extends AsyncDisposable {
  explicitPort: number;
  implicitPort: number;
  /** The folder that the users log in to. */
  folder: string;
  stop(): Promise<void>;
}

/** Fetches Apache FtpServer and compiles its launcher, unless the cache has them. */
export async function installFtps(): Promise<string[]> {
  const [pom, launcher] = [join(JAVA_DIR, 'pom.xml'), join(JAVA_DIR, 'FtpsNode.java')];
  const inputs = [await readFile(pom), await readFile(launcher)];
  const home = await cached('ftps', inputs, async (dir) => {
    console.error(`Fetching Apache FtpServer with Maven into ${CACHE} (once)`);
    await fetchDependencies(pom, join(dir, 'lib'));
    await compileJava([launcher], await filesIn(join(dir, 'lib')), dir);
  });
  return [...(await filesIn(join(home, 'lib'))), home];
}

/** Starts Apache FtpServer on two free loopback ports, with the certificate of a PKCS12 file. */
export async function startFtps(keystore: string, keystorePassword: string): Promise<FtpsServer> {
  const classPath = [...(await installFtps()), (await ensureJars()).build].join(delimiter);
  const dir = tempDir('ftps');
  const folder = join(dir, 'home');
  await mkdir(folder);
  const [explicitPort, implicitPort] = [await freePort(), await freePort()];
  const ports = [explicitPort, implicitPort].map(String);
  const child = startJvm({
    classPath,
    mainClass: 'FtpsNode',
    args: [...ports, folder, keystore, keystorePassword, FTPS_PASSWORD],
    heapMb: 256,
    env: { LC_ALL: 'C.UTF-8' },
  });
  const stop = async (): Promise<void> => {
    await child.stop('SIGKILL');
    removeFolder(dir);
  };
  await child.untilOutput(/FTPS is ready/, START_TIMEOUT);
  return { explicitPort, implicitPort, folder, stop, [Symbol.asyncDispose]: stop };
}
