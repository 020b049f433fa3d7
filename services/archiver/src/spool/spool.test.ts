import { readFile, stat, writeFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { frameOf, headerAt, spoolFileOf, tempFolder } from '../testing/fixtures.ts';
import { SpoolFile } from './spool-file.ts';
import { Spool } from './spool.ts';

const framesOf = async (file) => (file ? Array.fromAsync(file.frames()) : []);

test('a file torn at any byte keeps its whole frames and can be carried on', async () => {
  const file = await spoolFileOf([0, 2]);
  const firstSize = file.size;
  await file.append(await frameOf(2, 4));
  const bytes = await readFile(file.path);
  for (let length = 0; length < bytes.length; length++) {
    await writeFile(file.path, bytes.subarray(0, length));
    expect((await SpoolFile.recover(file.path))?.end).toBe(length < firstSize ? undefined : 2);
  }
  await (await SpoolFile.recover(file.path))?.append(await frameOf(2, 4));
  expect(await readFile(file.path)).toEqual(bytes);
});

test('a changed byte never yields a wrong frame', async () => {
  const file = await spoolFileOf([0, 2, 5, 9]);
  const [bytes, frames] = [await readFile(file.path), await framesOf(file)];
  let seed = 7;
  const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
  for (let round = 0; round < 200; round++) {
    const changed = Buffer.from(bytes);
    const at = random(bytes.length);
    changed.writeUInt8(changed.readUInt8(at) ^ (1 + random(255)), at);
    await writeFile(file.path, changed);
    await expect(framesOf(file)).rejects.toMatchObject({ kind: 'damaged' });
    const kept = await framesOf(await SpoolFile.recover(file.path));
    expect(kept.length).toBeLessThan(frames.length);
    expect(kept).toEqual(frames.slice(0, kept.length));
  }
});

test("a spool's files are private, and go to one successor once their owner has ended", async () => {
  const folder = await tempFolder();
  const newSpool = () => new Spool(folder, { url: 's3://bucket/prefix' });
  const owner = newSpool();
  await owner.prepare();
  const file = owner.create(headerAt(3));
  await owner.append(file, await frameOf(3, 5));
  expect((await stat(file.path)).mode & 0o777).toBe(0o600);
  expect((await stat(owner.folder)).mode & 0o777).toBe(0o700);
  expect(await newSpool().adopt()).toEqual([]);
  owner.close();
  const adopted = await Promise.all([newSpool().adopt(), newSpool().adopt()]);
  expect(adopted.flat().map(({ covers }) => covers)).toEqual([{ start: 3, end: 5 }]);
});
