import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { API, KafkaProxy, s3Endpoint, source, StoreProxy, tempDir } from '../src/shared.ts';
import { Archive, expectExit, metric, untilMetric } from './support/archive.ts';
import { expectCopy, gate, newTopic, range } from './support/topics.ts';

const isUpload = ({ method, url }) => method === 'PUT' && /-\d{19}\.avro/.test(url);

async function expectWhole(archive, count) {
  expect(await archive.offsets()).toEqual(range(0, count));
  expect(expectExit(await archive.json('verify', '--deep'), 0).findings).toEqual([]);
}

test('kills while spooling, before an upload and before a commit lose and double nothing', async () => {
  const topic = await newTopic({ count: 3000 });
  const [archive, spool] = [await Archive.of(topic), tempDir('spool')];
  await using store = await StoreProxy.start(s3Endpoint);
  archive.options = { env: store.env };
  const startOnce = () =>
    archive.start(
      'backup',
      '--once',
      ...archive.backupArgs,
      '--working-dir',
      spool,
      '--max-file-records=2000',
    );

  await using spooling = await archive.startBackup(
    '--working-dir',
    spool,
    '--partition-idle-threshold=10ms',
  );
  await untilMetric(spooling, 'topickeep_archiver_spool_bytes', 1);
  await spooling.stop('SIGKILL');

  for (const fault of [{ status: 500 }, { loseAnswer: true }]) {
    await source.generate(topic, { count: 3000 });
    await using backup = startOnce();
    store.onRequest = (request) =>
      isUpload(request) ? backup.stop('SIGKILL').then(() => fault) : undefined;
    expect((await backup.exited).signal).toBe('SIGKILL');
  }
  store.onRequest = () => {};
  await archive.backup('--working-dir', spool);
  await expectWhole(archive, 9000);
});

test('an upload whose answer is lost is not stored twice', async () => {
  const archive = await Archive.of(await newTopic({ count: 100 }));
  await using store = await StoreProxy.start(s3Endpoint);
  const seen = new Set();
  store.onRequest = ({ method, url }) => ({
    loseAnswer: method === 'PUT' && seen.size < seen.add(url).size,
  });
  archive.options = { env: store.env };
  await archive.backup('--max-file-records=30');
  await expectWhole(archive, 100);
});

test('a stalled archiver that wakes and uploads replaces nothing', async () => {
  const topic = await newTopic({ count: 10 });
  const archive = await Archive.of(topic);
  await using store = await StoreProxy.start(s3Endpoint);
  const upload = gate();
  store.onRequest = (request) => (isUpload(request) ? upload.wait() : undefined);
  archive.options = { env: store.env };
  await using stalled = await archive.startBackup('--max-file-age=200ms');
  await stalled.until('its upload', () => upload.count > 0);
  stalled.signal('SIGSTOP');

  archive.options = {};
  await source.generate(topic, { count: 20 });
  await using successor = await archive.startBackup();
  await successor.untilRead(30);
  await successor.flush();
  await successor.stop();
  const before = await archive.bucket.list(`kafka/${topic}/`);

  upload.open();
  stalled.signal('SIGCONT');
  await stalled.flush();
  expect(await archive.bucket.list(`kafka/${topic}/`)).toEqual(before);
  await source.generate(topic, { count: 5 });
  await stalled.until('it to go on', async () => (await archive.offsets()).length >= 35);
  await expectWhole(archive, 35);
});

test('while the store answers 503, it backs off and stops fetching at the spool limit', async () => {
  const topic = await newTopic();
  const archive = await Archive.of(topic);
  await using store = await StoreProxy.start(s3Endpoint);
  archive.options = { env: store.env };
  await using backup = await archive.startBackup(
    '--spool-limit=1MiB',
    '--min-file-size=200KiB',
    '--memory-limit=32MiB',
  );
  await source.generate(topic, { count: 1 });
  await backup.untilRead(1);

  let refusals = 0;
  store.onRequest = (request) => (
    isUpload(request) && refusals++,
    { status: 503, code: 'SlowDown' }
  );
  await source.generate(topic, { count: 19_999, valueBytes: 1000 });
  await backup.untilOutput(/store is unavailable; retrying/);
  await backup.until(
    'seven failures',
    async () => (await metric(backup, 'topickeep_store_errors_total')) >= 7,
  );
  expect(refusals).toBeLessThan(30);
  expect(await metric(backup, 'topickeep_archiver_read_records_total')).toBeLessThan(10_000);
  expect(await metric(backup, 'topickeep_archiver_spool_bytes')).toBeLessThan(4 << 20);

  store.onRequest = () => {};
  await backup.untilRead(20_000);
  await backup.flush();
  await archive.restore();
  await expectCopy(topic);
});

test('when the spool cannot be written, it says so and loses nothing', async () => {
  const topic = await newTopic();
  const archive = await Archive.of(topic);
  await using backup = await archive.startBackup();
  const limitFileSize = (bytes) =>
    execFileSync('prlimit', ['--pid', `${backup.pid}`, `--fsize=${bytes}:`]);
  limitFileSize(100_000);
  await source.generate(topic, { count: 5000, valueBytes: 1000 });
  await backup.untilOutput(/Cannot .*spool/);

  limitFileSize('unlimited');
  await backup.untilRead(5000);
  await backup.flush();
  await expectWhole(archive, 5000);
});

test.each(['while it runs', 'before it starts'])(
  'when Kafka dies %s, the spool reaches the store',
  async (when) => {
    const topic = await newTopic({ count: 50 });
    const [archive, spool] = [await Archive.of(topic), tempDir('spool')];
    await using kafka = await KafkaProxy.start(source.brokers);
    archive.from = kafka.brokers;
    await using backup = await archive.startBackup('--working-dir', spool);
    await backup.untilRead(50);
    if (when === 'before it starts') await backup.stop();
    kafka.onRequest = () => 'cut';
    kafka.cutConnections();

    await using last = backup.running
      ? backup
      : archive.start('backup', ...archive.backupArgs, '--working-dir', spool, '--metrics-port=0');
    await last.until('the upload', async () => (await archive.segments()).length > 0);
    await expectWhole(archive, 50);
  },
);

test('a corrupt batch stops its topic alone, and the exit status says so', async () => {
  const [sound, corrupt] = [await newTopic({ count: 10 }), await newTopic()];
  await source.produce(corrupt, [{ value: 'the marked value' }]);
  const archive = await Archive.of(sound, corrupt);
  await using kafka = await KafkaProxy.start(source.brokers);
  kafka.onAnswer = ({ apiKey }, answer) => {
    const at = apiKey === API.fetch ? answer.indexOf('the marked value') : -1;
    if (at >= 0) answer[at] ^= 1;
  };
  archive.from = kafka.brokers;

  const { findings } = expectExit(await archive.tryBackup(), 3);
  expect(findings).toMatchObject([
    { topic: corrupt, partition: 0, message: expect.stringMatching(/CRC|checksum/) },
  ]);
  expect(await archive.offsets(sound)).toEqual(range(0, 10));
  expect(await archive.offsets(corrupt)).toEqual([]);
});
