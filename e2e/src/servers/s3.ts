import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { removeFolder, tempDir } from '../cleanup.ts';
import { freePort } from '../ports.ts';
import { ensureJars } from './jars.ts';
import { START_TIMEOUT, startJvm } from './jvm.ts';
import { formatProperties } from './kafka-config.ts';

/** The only credentials that the local S3 accepts. They are good nowhere else. */
export const S3_CREDENTIALS = {
  accessKeyId: 'local-identity',
  secretAccessKey: 'local-credential',
};

export interface S3Options {
  /** The filesystem holds any amount, but cannot take names near 255 characters. */
  backend?: 'filesystem' | 'memory';
}

export interface S3Server extends AsyncDisposable {
  endpoint: string;
  stop(): Promise<void>;
}

/** Starts S3Proxy on a free loopback port. */
export async function startS3({ backend = 'filesystem' }: S3Options = {}): Promise<S3Server> {
  const classPath = (await ensureJars()).s3proxy;
  const dir = tempDir('s3');
  const endpoint = `http://127.0.0.1:${await freePort()}`;
  const file = join(dir, 's3proxy.properties');
  await mkdir(join(dir, 'buckets'));
  await writeFile(
    file,
    formatProperties({
      's3proxy.endpoint': endpoint,
      's3proxy.authorization': 'aws-v2-or-v4',
      's3proxy.identity': S3_CREDENTIALS.accessKeyId,
      's3proxy.credential': S3_CREDENTIALS.secretAccessKey,
      'jclouds.provider': backend === 'memory' ? 'transient' : 'filesystem',
      'jclouds.filesystem.basedir': join(dir, 'buckets'),
    }),
  );
  const child = startJvm({
    classPath,
    mainClass: 'org.gaul.s3proxy.Main',
    args: ['--properties', file],
    heapMb: backend === 'memory' ? 2048 : 512,
    env: { LOG_LEVEL: 'warn' },
  });
  const stop = async (): Promise<void> => {
    await child.stop('SIGKILL');
    removeFolder(dir);
  };
  await child.until('S3Proxy to answer', async () => (await fetch(endpoint)).text(), START_TIMEOUT);
  return { endpoint, stop, [Symbol.asyncDispose]: stop };
}
