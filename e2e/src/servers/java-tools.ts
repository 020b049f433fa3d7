/** Runs Maven and the JDK's tools, to install the local servers. */
import { readdir, rm } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { Child } from '../child.ts';

export const JAVA_DIR = join(import.meta.dirname, '../../java');

export function fetchDependencies(pom: string, dir: string, ...flags: string[]): Promise<void> {
  return maven(pom, 'dependency:copy-dependencies', `-DoutputDirectory=${dir}`, ...flags);
}

export function fetchArtifact(artifact: string, dir: string): Promise<void> {
  const flags = [`-Dartifact=${artifact}`, `-DoutputDirectory=${dir}`];
  return maven(join(JAVA_DIR, 'pom.xml'), 'dependency:copy', ...flags);
}

/** Unpacks a jar or a zip file into an empty folder: the named members, or else all. */
export async function fetchUnpacked(
  artifact: string,
  dir: string,
  ...members: string[]
): Promise<void> {
  await fetchArtifact(artifact, dir);
  const [file = ''] = await filesIn(dir);
  await run('java', ['-m', 'jdk.jartool/sun.tools.jar.Main', 'xf', file, ...members], dir);
  await rm(file);
}

export function compileJava(sources: string[], jars: string[], dir: string): Promise<void> {
  // By module name, as some Java installations have the compiler but no javac on the path.
  const javac = ['-m', 'jdk.compiler/com.sun.tools.javac.Main', '-proc:none', '-nowarn'];
  return run('java', [...javac, '-cp', jars.join(delimiter), '-d', dir, ...sources]);
}

export async function filesIn(dir: string): Promise<string[]> {
  return (await readdir(dir)).sort().map((name) => join(dir, name));
}

function maven(pom: string, ...args: string[]): Promise<void> {
  return run('mvn', ['-q', '-B', '-f', pom, ...args]);
}

async function run(command: string, args: string[], cwd?: string): Promise<void> {
  const { status, output } = await new Child(command, args, { cwd }).exited;
  if (status === 0) return;
  throw new Error(
    `${command} failed. The local servers need Maven and a JDK, version 17 or later.\n${output}`,
  );
}
