import { readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { removeFolder, tempDir } from '../cleanup.ts';
import { freePort } from '../ports.ts';
import { CACHE, cached } from './cache.ts';
import { ensureJars } from './jars.ts';
import { compileJava, fetchDependencies, filesIn } from './java-tools.ts';
import { START_TIMEOUT, startJvm } from './jvm.ts';

const [POM, LAUNCHER] = ['pom.xml', 'HBaseNode.java'].map((name) =>
  join(import.meta.dirname, '../../java/hbase', name),
) as [string, string];
const OPENED = ['java.nio', 'sun.nio.ch', 'java.lang', 'jdk.internal.misc'];

export interface HBaseServer extends AsyncDisposable {
  /** The port of the REST gateway. */
  port: number;
  stop(): Promise<void>;
}

/** Gives the class path of HBase and its launcher, which it fetches unless the cache has them. */
export async function installHBase(): Promise<string> {
  const downloads = await cached('hbase', [await readFile(POM)], async (dir) => {
    console.error(`Fetching Apache HBase with Maven into ${CACHE} (once, 100 MB)`);
    const only = ['-DincludeScope=runtime', '-DexcludeArtifactIds=slf4j-reload4j'];
    await fetchDependencies(POM, dir, ...only);
  });
  const jars = await filesIn(downloads);
  const build = await cached('hbase-build', [downloads, await readFile(LAUNCHER)], (dir) =>
    compileJava([LAUNCHER], jars, dir),
  );
  return [...jars, build, (await ensureJars()).build].join(delimiter);
}

/** Starts a whole HBase with its REST gateway, on free loopback ports. */
export async function startHBase(): Promise<HBaseServer> {
  const classPath = await installHBase();
  const [dir, zooKeeperPort, port] = [tempDir('hbase'), await freePort(), await freePort()];
  const child = startJvm({
    classPath,
    mainClass: 'HBaseNode',
    args: [dir, String(zooKeeperPort), String(port)],
    heapMb: 1536,
    jvmArgs: OPENED.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
  });
  const stop = async (): Promise<void> => {
    await child.stop('SIGKILL');
    removeFolder(dir);
  };
  await child.untilOutput(/HBase is ready/, START_TIMEOUT);
  return { port, stop, [Symbol.asyncDispose]: stop };
}
