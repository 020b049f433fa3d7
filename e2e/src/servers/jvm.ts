import { Child } from '../child.ts';

export interface JvmOptions {
  classPath: string;
  mainClass: string;
  args: string[];
  heapMb: number;
  jvmArgs?: string[];
  env?: NodeJS.ProcessEnv;
}

// Short lives on few cores: quick start and little background work matter more than peak speed.
const FRUGAL = [
  '-XX:TieredStopAtLevel=1',
  '-XX:+UseSerialGC',
  '-XX:-UsePerfData',
  '-XX:+UnlockDiagnosticVMOptions',
  '-XX:-BytecodeVerificationRemote',
  '-Xms96m',
];

export function startJvm(options: JvmOptions): Child {
  const { classPath, mainClass, args, heapMb, jvmArgs = [], env } = options;
  const flags = [...FRUGAL, `-Xmx${heapMb}m`, '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn'];
  return new Child(
    'java',
    [...flags, ...jvmArgs, '-cp', classPath, 'Tethered', mainClass, ...args],
    {
      env: { ...process.env, ...env },
    },
  );
}

export const START_TIMEOUT = { timeoutMs: 180_000 };
