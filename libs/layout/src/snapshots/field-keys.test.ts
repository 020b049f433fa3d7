import { expect, test } from 'vitest';
import { tempStore } from '../testing/archive.ts';
import { keyHistory } from './field-keys.ts';

const STORED = `{"version":1,"clusterId":"c1",
  "keks":[{"name":"pii","kmsType":"local-kms","kmsKeyId":"k","kmsProps":{"a":"b"},"doc":"d","shared":false,"deleted":false}],
  "dataKeys":[{"kekName":"pii","subject":"orders-value","algorithm":"AES256_GCM","version":2,"encryptedKeyMaterial":"AAEC","ts":1767225600000,"deleted":true,"gone":true}]}`;

test('a key record of version 1 opens whole', async () => {
  const store = await tempStore();
  await store.put('@field-keys.20260101T000000.000Z.json', Buffer.from(STORED));
  expect({ version: 1, ...(await keyHistory(store).find({})) }).toEqual(JSON.parse(STORED));
});
