/** The obvious way with our own stack: kafkajs's consumer and producer, and avsc's streams. */
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { constants, zstdCompress, zstdDecompress } from 'node:zlib';
import avsc from 'avsc';
import kafkajs, { type Message } from 'kafkajs';
import { Bucket } from '../../bucket.ts';
import type { Job } from '../contender.ts';

const RECORDS_PER_OBJECT = 50_000;
const RECORDS_PER_SEND = 800;
const SCHEMA = avsc.Type.forSchema({
  type: 'record',
  name: 'Record',
  fields: [
    { name: 'key', type: ['null', 'bytes'] },
    { name: 'value', type: ['null', 'bytes'] },
    { name: 'headers', type: { type: 'map', values: 'bytes' } },
    { name: 'timestamp', type: 'string' },
    { name: 'offset', type: 'string' },
  ],
});

const { brokers, topic, prefix, ends, bucket: name }: Job = JSON.parse(process.argv[3] ?? '');
const kafka = new kafkajs.Kafka({ brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING });
const bucket = new Bucket(process.env.AWS_ENDPOINT_URL ?? '', name);
await (process.argv[2] === 'backup' ? backUp() : restore());
process.exit(0);

async function backUp(): Promise<void> {
  const consumer = kafka.consumer({ groupId: `${prefix}plain` });
  const open = ends.map((): Message[] => []);
  const { promise, resolve } = Promise.withResolvers<void>();
  let unfinished = ends.length;
  await consumer.connect();
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({
    async eachBatch({ batch }) {
      const { partition } = batch;
      const records = (open[partition] = open[partition]?.concat(batch.messages) ?? []);
      const isLast = Number(batch.lastOffset()) + 1 === ends[partition];
      if (isLast || records.length >= RECORDS_PER_OBJECT) {
        await bucket.put(
          `kafka/${partition}/${batch.lastOffset().padStart(19, '0')}`,
          await encode(records.splice(0)),
        );
      }
      if (isLast && --unfinished === 0) resolve();
    },
  });
  await promise;
}

function encode(records: Message[]): Promise<Buffer> {
  const options = { params: { [constants.ZSTD_c_compressionLevel]: 1 } };
  const zstandard = (bytes: Buffer, done: Parameters<typeof zstdDecompress>[2]): void =>
    zstdCompress(bytes, options, done);
  const encoder = new avsc.streams.BlockEncoder(SCHEMA, {
    codec: 'zstandard',
    codecs: { zstandard },
  });
  return buffer(Readable.from(records).pipe(encoder));
}

async function restore(): Promise<void> {
  const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  await producer.connect();
  const restorePartition = async (_: number, partition: number): Promise<void> => {
    for (const key of await bucket.keys(`kafka/${partition}/`)) {
      const decoder = new avsc.streams.BlockDecoder({ codecs: { zstandard: zstdDecompress } });
      const records = (await decoder.end(await bucket.get(key)).toArray()) as Message[];
      while (records.length > 0) {
        const messages = records
          .splice(0, RECORDS_PER_SEND)
          .map((record) => ({ ...record, partition }));
        await producer.send({ topic: prefix + topic, messages });
      }
    }
  };
  await Promise.all(ends.map(restorePartition));
}
