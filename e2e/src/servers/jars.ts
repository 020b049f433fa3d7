import { readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { CACHE, cached } from './cache.ts';
import { compileJava, fetchArtifact, fetchDependencies, filesIn, JAVA_DIR } from './java-tools.ts';

const S3PROXY = 'org.gaul:s3proxy:4.1.0:jar:jar-with-dependencies';

export const OLDER_KAFKAS = { '2.8': '2.8.2', '3.7': '3.7.2', '3.9': '3.9.1' };

export interface Jars {
  /** The folder that holds our compiled Java; its name changes with the sources. */
  build: string;
  /** Class paths. */
  kafka: string;
  s3proxy: string;
}

let jars: Promise<Jars> | undefined;

/** Fetches the servers with Maven and compiles e2e/java, unless the cache has them. */
export function ensureJars(): Promise<Jars> {
  return (jars ??= prepare());
}

/** The class path of an older broker, with its ZooKeeper and our plug-ins. */
export async function olderKafka(version: string): Promise<string> {
  const pom = join(JAVA_DIR, 'older-pom.xml');
  const downloads = await cached(`kafka-${version}`, [await readFile(pom)], async (dir) => {
    console.error(`Fetching Apache Kafka ${version} with Maven into ${CACHE} (once)`);
    await fetchDependencies(pom, dir, `-Dkafka.version=${version}`);
  });
  return [...(await filesIn(downloads)), (await ensureJars()).build].join(delimiter);
}

async function prepare(): Promise<Jars> {
  const pom = join(JAVA_DIR, 'pom.xml');
  const downloads = await cached('jars', [S3PROXY, await readFile(pom)], async (dir) => {
    console.error(`Fetching Apache Kafka and S3Proxy with Maven into ${CACHE} (once, 120 MB)`);
    await fetchDependencies(pom, join(dir, 'kafka'));
    await fetchArtifact(S3PROXY, join(dir, 's3'));
  });
  const kafka = await filesIn(join(downloads, 'kafka'));

  const sources = await filesIn(join(JAVA_DIR, 'src'));
  const texts = await Promise.all(sources.map((source) => readFile(source)));
  const build = await cached('build', [downloads, ...texts], (dir) =>
    compileJava(sources, kafka, dir),
  );

  return {
    build,
    kafka: [...kafka, build].join(delimiter),
    s3proxy: [...(await filesIn(join(downloads, 's3'))), build].join(delimiter),
  };
}
