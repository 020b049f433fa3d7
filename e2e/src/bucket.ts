import { randomBytes } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import {
  CreateBucketCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { S3_CREDENTIALS } from './servers/s3.ts';

export interface StoredObject {
  key: string;
  size: number;
  etag: string;
}

/** A bucket on the local S3, through the AWS SDK and none of our code. */
export class Bucket {
  readonly name: string;
  readonly endpoint: string;
  readonly client: S3Client;

  constructor(endpoint: string, name: string) {
    this.name = name;
    this.endpoint = endpoint;
    this.client = new S3Client({
      endpoint,
      region: 'eu-west-1',
      forcePathStyle: true,
      credentials: { ...S3_CREDENTIALS },
    });
  }

  static async create(
    endpoint: string,
    name = `bucket-${randomBytes(5).toString('hex')}`,
  ): Promise<Bucket> {
    const bucket = new Bucket(endpoint, name);
    await bucket.client.send(new CreateBucketCommand({ Bucket: name }));
    return bucket;
  }

  /** For `--store`. */
  url(prefix = ''): string {
    return prefix ? `s3://${this.name}/${prefix}` : `s3://${this.name}`;
  }

  async put(key: string, body: string | Uint8Array): Promise<void> {
    await this.client.send(new PutObjectCommand({ Bucket: this.name, Key: key, Body: body }));
  }

  async get(key: string): Promise<Buffer> {
    const { Body } = await this.client.send(new GetObjectCommand({ Bucket: this.name, Key: key }));
    return Buffer.from((await Body?.transformToByteArray()) ?? []);
  }

  async delete(key: string): Promise<void> {
    await this.client.send(new DeleteObjectCommand({ Bucket: this.name, Key: key }));
  }

  /** In key order, without folder markers: S3Proxy makes those up for its own directories. */
  async list(prefix = ''): Promise<StoredObject[]> {
    const objects: StoredObject[] = [];
    const query = { Bucket: this.name, Prefix: prefix };
    for await (const page of paginateListObjectsV2({ client: this.client }, query)) {
      for (const { Key: key = '', Size: size = 0, ETag: etag = '' } of page.Contents ?? []) {
        if (!key.endsWith('/')) objects.push({ key, size, etag });
      }
    }
    return objects;
  }

  async keys(prefix = ''): Promise<string[]> {
    return (await this.list(prefix)).map(({ key }) => key);
  }

  /** Uploads each file under `folder` at `prefix` plus its relative path. */
  async putFolder(folder: string, prefix = ''): Promise<void> {
    for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
      const path = join(entry.parentPath, entry.name);
      if (entry.isFile()) await this.put(prefix + relative(folder, path), await readFile(path));
    }
  }
}
