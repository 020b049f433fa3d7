import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Meter } from '../src/bench/meter.ts';
import { Child, tempDir } from '../src/index.ts';

test('a tiny benchmark run measures every built-in contender', { timeout: 420_000 }, async () => {
  const out = tempDir('bench');
  const args = ['--workloads=small', '--scale=0.001', '--runs=1', '--out', out];
  await using bench = new Child(process.execPath, [
    join(import.meta.dirname, '../src/bench/main.ts'),
    ...args,
  ]);
  const { status, output } = await bench.exited;
  expect(status, output).toBe(0);

  const { results } = JSON.parse(readFileSync(join(out, 'results.json'), 'utf8'));
  expect(results.map(({ job, contender }) => `${job} ${contender}`)).toEqual([
    'backup topickeep',
    'restore topickeep',
    'backup kafkajs with avsc',
    'restore kafkajs with avsc',
    'backup bare fetch',
  ]);
  for (const figure of ['seconds', 'cpuSeconds', 'peakBytes', 'archiveBytes', 'storeRequests']) {
    expect(results[0][figure], figure).toBeGreaterThan(0);
  }
  expect(readFileSync(join(out, 'chart.svg'), 'utf8')).toContain('topickeep');
});

test('a tiny benchmark of the import measures it and both cursors', async () => {
  const main = join(import.meta.dirname, '../src/bench/import/main.ts');
  await using bench = new Child(process.execPath, [main, '--rows=12000', '--runs=1']);
  const { status, stdout, output } = await bench.exited;
  expect(status, output).toBe(0);
  const [result] = JSON.parse(stdout);
  expect(Math.min(...Object.values(result))).toBeGreaterThan(0);
  expect(result.peakMb).toBeLessThan(300);
});

test('the memory of a process that was never sampled is not reported as 0', async () => {
  const child = new Child(process.execPath, ['--version']);
  await child.exited;
  const meter = new Meter();
  await meter.finish(child);
  expect(() => meter.stop()).toThrow('was not measured');
});
