import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { Child, source, startIsolated, target, tempDir } from '../../src/shared.ts';
import { exactly, expectExit } from './archive.ts';
import { expectCopy, newTopic } from './topics.ts';

/** Without the checkout's Node, so that the system's own is found, whatever its version. */
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes('node_modules'))
  .join(delimiter);

export async function npm(cwd, ...args) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name),
  );
  const env = { ...Object.fromEntries(inherited), PATH };
  return expectExit(await new Child('npm', args, { cwd, env }).exited, 0).stdout;
}

/** Installs into an empty folder, and returns the folder. */
export async function install(spec) {
  const folder = tempDir('install');
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  await npm(folder, 'install', '--prefer-offline', '--no-audit', '--no-fund', spec);
  return folder;
}

export async function runInstalled(cwd, ...args) {
  const child = startIsolated([join(cwd, 'node_modules/.bin/topickeep'), ...args], {
    cwd,
    env: { PATH },
  });
  return expectExit(await child.exited, 0).stdout;
}

export async function expectMainJob(folder) {
  const topic = await newTopic({ partitions: 2, count: 1000, compression: 'lz4' });
  const shared = ['--store', 'archive', '--topics-regex', exactly(topic)];
  expect(
    await runInstalled(folder, 'backup', '--once', '--brokers', source.brokers, ...shared),
  ).toContain('1,000 new records');
  await runInstalled(folder, 'restore', '--brokers', target.brokers, ...shared);
  await expectCopy(topic);
}
