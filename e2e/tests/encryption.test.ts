import { createDecipheriv, createHash, hkdfSync, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { java, s3Endpoint, source, StoreProxy, target, tempDir, unique } from '../src/shared.ts';
import { Archive, expectExit, untilMetric } from './support/archive.ts';
import { jsonServer, Reply } from './support/http.ts';
import { expectCopy, findingsOf, newTopic, offsetsOfGroup } from './support/topics.ts';

function newKey(encoding = 'base64') {
  const [bytes, path] = [randomBytes(32), join(tempDir(), 'key')];
  writeFileSync(path, `${bytes.toString(encoding)}\n`);
  return { bytes, path };
}

/** Follows docs/security.md, with nothing of the product. */
function decrypt(object, name, master) {
  const open = (key, nonce, sealed) => {
    const cipher = createDecipheriv('aes-256-gcm', key, nonce).setAuthTag(sealed.subarray(-16));
    return Buffer.concat([cipher.update(sealed.subarray(0, -16)), cipher.final()]);
  };
  const header = object.subarray(0, 512);
  const wrappedAt = 41 + 2 + header.readUInt16BE(41);
  const wrapped = header.subarray(wrappedAt + 2, wrappedAt + 2 + header.readUInt16BE(wrappedAt));
  const dataKey = open(master, wrapped.subarray(0, 12), wrapped.subarray(12));
  const info = createHash('sha256').update(header).update(name).digest();
  const key = Buffer.from(hkdfSync('sha256', dataKey, header.subarray(9, 41), info, 32));
  const chunks = [];
  for (let at = 512; at < object.length; at += 65_552) {
    const nonce = Buffer.alloc(12);
    nonce.writeUIntBE(chunks.length, 5, 6);
    nonce[11] = at + 65_552 >= object.length ? 1 : 0;
    chunks.push(open(key, nonce, object.subarray(at, at + 65_552)));
  }
  return Buffer.concat(chunks);
}

test('every command works on an encrypted archive, through a rotation, and the format is as described', async () => {
  const [topic, group] = [await newTopic({ count: 3000 }), unique('group')];
  await source.commitOffsets(group, [{ topic, partition: 0, offset: 5 }]);
  const [old, fresh, archive] = [newKey(), newKey('hex'), await Archive.of(topic)];
  await archive.backup('--encryption-key-file', old.path);
  for (const key of await archive.bucket.keys())
    expect(String(await archive.bucket.get(key))).toMatch(/^TKCRYPT/);
  const [segment] = await archive.segments();
  const plain = decrypt(
    await archive.bucket.get(segment),
    segment.slice('kafka/'.length),
    old.bytes,
  );
  expect((await java.readAvro(plain)).records).toHaveLength(3000);

  await source.generate(topic, { count: 10 });
  const before = await archive.bucket.list();
  for (const args of [[], ['--encryption-key-file', fresh.path]]) {
    for (const result of [await archive.tryBackup(...args), await archive.tryRestore(...args)]) {
      expect(expectExit(result, 2).error.message).toMatch(
        /is encrypted with the key whose fingerprint/,
      );
    }
  }
  expect(await archive.bucket.list()).toEqual(before);
  expect(await target.listTopics()).not.toContain(topic);

  archive.args = ['--encryption-key-file', `${fresh.path},${old.path}`];
  await archive.backup();
  expect((await archive.json('compact', '--min-age=0')).merged).toHaveLength(1);
  for (const line of [
    ['verify', '--deep'],
    ['ls'],
    ['prune', '--older-than=1d'],
    ['offsets show', '--brokers', source.brokers],
  ]) {
    expectExit(await archive.json(...line), 0);
  }
  expect((await archive.text('cat', '--topic', topic, '--from-offset=3009')).stdout).toContain(
    '"offset":3009',
  );
  expect(
    await archive.json(
      'export',
      '--from-archive',
      archive.url,
      '--store',
      tempDir(),
      '--value-format=string',
    ),
  ).toMatchObject({ records: 3010 });
  await archive.restore();
  await expectCopy(topic);
  expect(await offsetsOfGroup(group)).toEqual([5]);
});

test('swapped segments are damage, and a plain object in their place is refused', async () => {
  const topic = await newTopic({ count: 20 });
  const [archive, plain] = [await Archive.of(topic), await Archive.of(topic)];
  archive.args = ['--encryption-key-file', newKey().path];
  for (const one of [archive, plain]) await one.backup('--max-file-records=10');
  const [first, second] = await archive.segments();

  await archive.bucket.put(second, await archive.bucket.get(first));
  expect(findingsOf(expectExit(await archive.json('verify'), 3), 'damaged')).toMatchObject([
    { startOffset: 10 },
  ]);
  await archive.bucket.put(second, await plain.bucket.get(second));
  expect(expectExit(await archive.json('verify'), 2).error.message).toContain('is not encrypted');
  expectExit(await archive.json('verify', '--allow-unencrypted'), 0);
});

test('the spool is encrypted and private to its user', async () => {
  const [topic, spool] = [await newTopic(), tempDir('spool')];
  const value = randomBytes(64);
  await source.produce(topic, [{ value }]);
  const archive = await Archive.of(topic);
  archive.args = ['--encryption-key-file', newKey().path];
  await using backup = await archive.startBackup(
    '--working-dir',
    spool,
    '--partition-idle-threshold=10ms',
  );
  await untilMetric(backup, 'topickeep_archiver_spool_bytes', 1);
  await backup.stop();

  for (const path of readdirSync(spool, { recursive: true }).map((name) => join(spool, name))) {
    expect(statSync(path).mode & 0o077).toBe(0);
    if (statSync(path).isFile())
      expect(readFileSync(path).includes(value.subarray(8, 40))).toBe(false);
  }
  await source.deleteRecords(topic, 0, 1);
  await archive.backup('--working-dir', spool);
  await archive.restore();
  expect(await target.consume(topic)).toMatchObject([{ value }]);
});

test('the master key may be in KMS', async () => {
  const [keys, calls] = [new Map(), []];
  using kms = await jsonServer(({ headers }, body) => {
    const { KeyId, CiphertextBlob = randomBytes(100).toString('base64') } = JSON.parse(body);
    calls.push(headers['x-amz-target']);
    if (KeyId !== 'alias/backup') return new Reply(400, { __type: 'NotFoundException' });
    if (calls.at(-1).endsWith('GenerateDataKey'))
      keys.set(CiphertextBlob, randomBytes(32).toString('base64'));
    return { KeyId, CiphertextBlob, Plaintext: keys.get(CiphertextBlob) };
  });
  const topic = await newTopic({ count: 100 });
  const archive = Object.assign(await Archive.of(topic), {
    options: { env: { AWS_ENDPOINT_URL_KMS: kms.url, AWS_REGION: 'eu-west-1' } },
  });
  expect(
    expectExit(await archive.tryBackup('--encryption-kms-key=alias/wrong'), 2).error.message,
  ).toContain('alias/wrong');
  expect(await archive.bucket.keys()).toEqual([]);

  await archive.backup('--encryption-kms-key=alias/backup', '--max-file-records=10');
  await archive.restore('--encryption-kms-key=alias/backup');
  await expectCopy(topic);
  expect(calls.slice(1)).toEqual(['TrentService.GenerateDataKey', 'TrentService.Decrypt']);
});

test('server-side encryption is asked for on uploads', async () => {
  const archive = await Archive.of(await newTopic({ count: 1 }));
  await using store = await StoreProxy.start(s3Endpoint);
  // The local S3 has no such encryption, so only the requests can be checked.
  const puts = [];
  store.onRequest = (request) =>
    request.method === 'PUT' ? new Promise(() => puts.push(request)) : undefined;
  archive.options = { env: store.env };
  await using backup = archive.start(
    'backup',
    ...archive.backupArgs,
    '--metrics-port=0',
    '--s3-sse-kms-key-id=alias/bucket',
  );
  await backup.until('two uploads', () => puts.length >= 2);
  for (const { headers } of puts) {
    expect(headers).toMatchObject({
      'x-amz-server-side-encryption': 'aws:kms',
      'x-amz-server-side-encryption-aws-kms-key-id': 'alias/bucket',
    });
  }
});
