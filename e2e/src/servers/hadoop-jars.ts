import { readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { CACHE, cached } from './cache.ts';
import { ensureJars } from './jars.ts';
import { compileJava, fetchDependencies, filesIn, JAVA_DIR } from './java-tools.ts';

/** The class path of HDFS and the Hive metastore. */
export async function installHadoop(): Promise<string> {
  return compile('hadoop', await download('hadoop'));
}

/** The class path of Hive 4's readers. They take Hadoop's client from the servers' jars. */
export async function installHiveReader(): Promise<string> {
  const shared = (await download('hadoop')).filter((jar) =>
    /\/(hadoop-client-(api|runtime)|slf4j|commons-(logging|collections)|log4j)[^/]*$/.test(jar),
  );
  return compile('hive-reader', [...(await download('hive-reader')), ...shared]);
}

async function download(name: string): Promise<string[]> {
  const pom = join(JAVA_DIR, name, 'pom.xml');
  const folder = await cached(name, [await readFile(pom)], async (dir) => {
    console.error(`Fetching the jars of ${name} with Maven into ${CACHE} (once)`);
    await fetchDependencies(pom, dir);
  });
  return filesIn(folder);
}

async function compile(name: string, jars: string[]): Promise<string> {
  const sources = (await filesIn(join(JAVA_DIR, name))).filter((file) => file.endsWith('.java'));
  const texts = await Promise.all(sources.map((source) => readFile(source)));
  const build = await cached(`${name}-build`, [...jars, ...texts], (dir) =>
    compileJava(sources, jars, dir),
  );
  return [...jars, build, (await ensureJars()).build].join(delimiter);
}
