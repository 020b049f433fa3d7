// What a test file imports: the harness, bound to the servers that the global setup provides.
// Other files use the same servers at the same time, so name everything with `unique`.
import { randomBytes } from 'node:crypto';
import { afterAll } from 'vitest';
import { Bucket } from './bucket.ts';
import type { Child, Exit } from './child.ts';
import { cleanUp } from './cleanup.ts';
import { JavaClient } from './client/java-client.ts';
import { runTopickeep, startTopickeep, type RunOptions } from './product.ts';
import { readServers } from './servers/shared-servers.ts';

export * from './index.ts';

const file = process.env.TOPICKEEP_TEST_SERVERS;
if (!file) throw new Error('No servers: run this file as part of the e2e or long vitest project.');
const servers = readServers(file);

export const java = new JavaClient(servers.clientPort);
export const source = java.kafka(servers.source);
export const target = java.kafka(servers.target);
export const s3Endpoint = servers.s3Endpoint;

afterAll(() => {
  java.close();
  cleanUp();
});

/** A name that no other test uses. Nothing in the added part is special in a regex. */
export function unique(label: string): string {
  return `${label}-${randomBytes(4).toString('hex')}`;
}

export function createBucket(): Promise<Bucket> {
  return Bucket.create(s3Endpoint);
}

/** Runs a one-shot command against the shared S3. */
export function run(args: string[], options?: RunOptions & { timeoutMs?: number }): Promise<Exit> {
  return runTopickeep(args, withS3(options));
}

/** Starts a command against the shared S3. Hold it with `await using` to end it with the test. */
export function start(args: string[], options?: RunOptions): Child {
  return startTopickeep(args, withS3(options));
}

function withS3(options: RunOptions = {}): RunOptions {
  return { ...options, env: { AWS_ENDPOINT_URL: s3Endpoint, ...options.env } };
}
