import { mkdtempSync } from 'node:fs';
import { chown, cp, mkdir, readdir, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child } from '../child.ts';
import { onExit, removeFolder } from '../cleanup.ts';
import { freePort } from '../ports.ts';
import { CACHE, cached } from './cache.ts';
import { fetchUnpacked } from './java-tools.ts';
import { START_TIMEOUT } from './jvm.ts';

/** This is the last line that runs on Java 17. The zip has no security plug-in. */
const VERSION = '2.19.6';
const ARTIFACT = `org.opensearch.distribution.integ-test-zip:opensearch:${VERSION}:zip`;
const NOBODY = 65_534;

/** Ends the server when standard input closes. Its security manager would stop `Tethered`. */
const TETHER = 'exec 3<&0; (cat <&3; kill -9 $$) >/dev/null 2>&1 & exec "$@" </dev/null';

const LOGGING = `appender.console.type = Console
appender.console.name = console
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %p %c{1} %m%n
rootLogger.level = warn
rootLogger.appenderRef.console.ref = console
`;

export interface OpenSearchServer extends AsyncDisposable {
  port: number;
  stop(): Promise<void>;
}

/** Fetches OpenSearch with Maven, unless the cache has it, and returns its folder. */
export async function installOpenSearch(): Promise<string> {
  const folder = await cached('opensearch', [ARTIFACT], async (dir) => {
    console.error(`Fetching OpenSearch ${VERSION} with Maven into ${CACHE} (once, 56 MB)`);
    await fetchUnpacked(ARTIFACT, dir);
  });
  return join(folder, `opensearch-${VERSION}`);
}

/** Starts one node on loopback. `settings` go over ours in its opensearch.yml. */
export async function startOpenSearch(settings: object = {}): Promise<OpenSearchServer> {
  const port = await freePort();
  const home = await makeHome({ ...baseSettings(port, await freePort()), ...settings });
  // OpenSearch does not run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user) {
    for (const name of ['', ...(await readdir(home, { recursive: true }))]) {
      await chown(join(home, name), user.uid, user.gid);
    }
  }
  const options = { cwd: home, ...user };
  const child = new Child('sh', ['-c', TETHER, 'sh', 'java', ...javaArgs(home)], options);
  const stop = async (): Promise<void> => {
    await child.stop('SIGKILL');
    removeFolder(home);
  };
  const health = `http://127.0.0.1:${port}/_cluster/health?wait_for_status=green`;
  const wait = { ...START_TIMEOUT, intervalMs: 250 };
  await child.until('OpenSearch to start', async () => (await fetch(health)).ok, wait);
  return { port, stop, [Symbol.asyncDispose]: stop };
}

/** Copies the installation, because another user may read neither the cache nor a run's folder. */
async function makeHome(settings: object): Promise<string> {
  const home = mkdtempSync(join(tmpdir(), 'topickeep-opensearch-'));
  onExit(() => removeFolder(home));
  await cp(await installOpenSearch(), home, { recursive: true });
  await mkdir(join(home, 'tmp'));
  await writeFile(join(home, 'config/opensearch.yml'), JSON.stringify(settings, null, 1));
  await writeFile(join(home, 'config/log4j2.properties'), LOGGING);
  return home;
}

function baseSettings(port: number, transportPort: number): object {
  return {
    'discovery.type': 'single-node',
    'network.host': '127.0.0.1',
    'http.port': port,
    'transport.port': transportPort,
    'cluster.routing.allocation.disk.threshold_enabled': false,
    // The serial collector lets garbage fill the heap, which this breaker would take for load.
    'indices.breaker.total.use_real_memory': false,
  };
}

function javaArgs(home: string): string[] {
  return [
    ...['-Xms256m', '-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'],
    ...['-Djava.security.manager=allow', '-Djava.locale.providers=SPI,COMPAT'],
    ...['-Dfile.encoding=UTF-8', '-Dlog4j2.disable.jmx=true', '-Dio.netty.noUnsafe=true'],
    `-Djava.io.tmpdir=${join(home, 'tmp')}`,
    `-Dopensearch.path.home=${home}`,
    `-Dopensearch.path.conf=${join(home, 'config')}`,
    ...['-Dopensearch.distribution.type=zip', '-Dopensearch.bundled_jdk=false'],
    ...['-cp', join(home, 'lib/*'), 'org.opensearch.bootstrap.OpenSearch'],
  ];
}
