// What HBase and Bigtable must do alike. `system()` gives the server's `port` and its `tables`.
import avsc from 'avsc';
import { expect, test } from 'vitest';
import { TcpProxy, tempDir, unique } from '../../src/shared.ts';
import { Archive, expectExit } from '../../tests/support/archive.ts';
import { startRegistry } from '../../tests/support/registry.ts';
import { DAY_MS, findingsOf, FOR_EVER, range } from '../../tests/support/topics.ts';
import { ALL } from './matrix.ts';
import { TableTrial } from './table-trial.ts';

const CREATE = '--create-tables';
const cell = (text, timestamp = Date.now()) => ({ value: Buffer.from(text), timestamp });

export function tableCases(system) {
  for (const [title, check] of Object.entries({ ...ALWAYS, ...(ALL && MORE) })) {
    test(title, async () =>
      check(await TableTrial.of(system(), { partitions: 2, configs: FOR_EVER })),
    );
  }
}

const ALWAYS = {
  async 'a row is the latest value of its key, whatever the timestamps and batches'(trial) {
    const full = { a: 1, b: 2, c: 3, home: { city: 'Oslo' }, work: { city: 'Rome' } };
    await trial.produce(['changed', full], ['deleted', full], ['back', full], ['emptied', full]);
    expectExit(await trial.once(CREATE), 0);
    await trial.produce(
      ['changed', { a: 9, b: null, work: { desk: 4 } }, { timestamp: 1000 }],
      ['deleted', null],
      ...range(0, 10).flatMap((n) => [
        ['back', null],
        ['back', { n }],
      ]),
      ['emptied', {}],
    );
    const due = { changed: { a: '9', 'work:desk': '4' }, back: { n: '9' } };
    expectExit(await trial.once(CREATE, '--max-batch-records=1'), 0);
    expect(await trial.read()).toEqual(due);

    const before = await trial.tables.rows(trial.topic);
    trial.group = unique('replay');
    expect(expectExit(await trial.once(CREATE), 0).records).toBe(27);
    expect(await trial.tables.rows(trial.topic)).toEqual(before);
  },

  async 'an archive that may be older than the table is warned of'(trial) {
    await trial.produce(['a', { n: 1 }]);
    const archive = await Archive.of(trial.topic);
    await archive.backup();
    const rebuild = async () =>
      findingsOf(
        expectExit(await trial.once(CREATE, '--from-archive', archive.url), 0),
        'may-be-newer',
      );
    expect(await rebuild()).toHaveLength(0);
    await trial.produce(['a', { n: 2 }]);
    expectExit(await trial.once(), 0);
    expect(await rebuild()).toHaveLength(1);
    trial.group = unique('again');
    expectExit(await trial.once(), 0);
    expect(await trial.read()).toEqual({ a: { n: '2' } });
  },

  async 'a key that has moved to another partition keeps its later value'(trial) {
    const older = { timestamp: 1000 };
    const newer = { timestamp: 2000, partition: 1 };
    await trial.produce(...range(0, 40).map((n) => ['a', { n }, older]), ['b', { n: 1 }, older]);
    await trial.produce(['a', { n: 99 }, newer], ['b', null, newer]);
    const { stderr } = expectExit(await trial.once(CREATE, '--max-batch-records=5'), 0);
    expect(await trial.read()).toEqual({ a: { n: '99' } });
    expect(stderr).toContain('several partitions');
  },

  async "a family that is not the topic's own brings a warning, unless rows are replaced"(trial) {
    await trial.tables.create(trial.topic, { [trial.topic]: null, home: null, other: null });
    await trial.produce(['a', { n: 1, home: { city: 'Oslo' } }]);
    const { stderr } = expectExit(await trial.once(), 0);
    expect(stderr.match(/The family \w+/g)).toEqual(['The family home']);
    await trial.produce(['a', { n: 2 }], ['b', { home: { city: 'Rome' } }]);
    expect(expectExit(await trial.once('--replace-rows'), 0).stderr).not.toContain('The family');
    expect(await trial.read()).toEqual({ a: { n: '2' }, b: { 'home:city': 'Rome' } });
  },

  async 'a truncated table is filled again'(trial) {
    await trial.produce(['a', { n: 1 }], ['b', { n: 2 }, { partition: 1 }]);
    await trial.produce(...range(0, 120).map((n) => [`gone${n}`, null]));
    expectExit(await trial.once(CREATE), 0);
    await trial.tables.truncate(trial.topic);
    expect(findingsOf(expectExit(await trial.once(), 0), 'started-over')).toHaveLength(2);
    expect(await trial.read()).toEqual({ a: { n: '1' }, b: { n: '2' } });
  },
};

const MORE = {
  async 'a field that a later value lacks is erased while a new table is filled'(trial) {
    await trial.produce(['a', { x: 1 }], ['b', { x: 1 }], ['a', { y: 2 }], ['b', { y: 2 }]);
    expectExit(await trial.once(CREATE, '--max-batch-records=3'), 0);
    expect(await trial.read()).toEqual({ a: { y: '2' }, b: { y: '2' } });
  },

  async 'Avro keys and values keep their types'(trial) {
    using registry = await startRegistry();
    const record = (name, fields) => ({
      type: 'record',
      name,
      fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
    });
    const framed = async (part, schema, value) => {
      const subject = `${trial.topic}-${part}`;
      const header = Buffer.alloc(5);
      header.writeInt32BE(
        await registry.client.register(subject, { schema: JSON.stringify(schema) }),
        1,
      );
      return Buffer.concat([header, avsc.Type.forSchema(schema).toBuffer(value)]);
    };
    const key = await framed('key', record('Key', { shop: 'string', id: 'long' }), {
      shop: 'a#b',
      id: 7,
    });
    const schema = record('Order', {
      count: 'int',
      paid: 'boolean',
      raw: 'bytes',
      note: ['null', 'string'],
      line: record('Line', {
        price: { type: 'bytes', logicalType: 'decimal', precision: 6, scale: 2 },
        at: { type: 'long', logicalType: 'timestamp-millis' },
        tags: { type: 'array', items: 'string' },
      }),
    });
    const line = { price: Buffer.from('07cf', 'hex'), at: 258, tags: ['x'] };
    const order = { count: -2, paid: true, raw: Buffer.of(0, 255), note: null, line };
    await trial.produce([key, await framed('value', schema, order)]);
    const args = [CREATE, '--schema-registry', registry.url];
    expectExit(await trial.once(...args), 0);
    const hex = (text) => Buffer.from(text).toString('hex');
    expect(await trial.read({ encoding: 'hex' })).toEqual({
      'a\\#b#7': {
        ...{ count: 'fffffffe', paid: 'ff', raw: '00ff' },
        ...{ 'line:price': hex('19.99'), 'line:at': '0000000000000102', 'line:tags': hex('["x"]') },
      },
    });

    const table = unique('by-id');
    expectExit(
      await trial.once(...args, '--table', table, '--row-key=id,shop', '--row-key-delimiter=|'),
      0,
    );
    expect(Object.keys(await trial.read({ table }))).toEqual(['7|a#b']);
  },

  async 'odd keys and columns stay text, and a tombstone deletes only its own row'(trial) {
    const texts = [
      'schema',
      'regions',
      'a',
      'a*',
      '*',
      'a/b',
      'a,b',
      '%61',
      'a b+',
      '..',
      'a?e=x#',
    ];
    const bytes = [Buffer.of(0, 255), Buffer.from('multiget', 'base64'), Buffer.alloc(4096, 250)];
    const keys = [...texts.map((text) => Buffer.from(text)), ...bytes];
    const odd = { 'x,y': 1, 'x/*': 2, 'x:y': 3, '': 4, é: 5, x: 6 };
    await trial.produce(...keys.map((key) => [key, odd]));
    expectExit(await trial.once(CREATE), 0);
    const rowsOf = (some, row) =>
      Object.fromEntries(some.map((key) => [key.toString('latin1'), row]));
    const asText = Object.fromEntries(Object.entries(odd).map(([name, n]) => [name, String(n)]));
    expect(await trial.read()).toEqual(rowsOf(keys, asText));

    await trial.produce(...keys.map((key) => [key, { x: 7 }]));
    expectExit(await trial.once(), 0);
    expect(await trial.read()).toEqual(rowsOf(keys, { x: '7' }));
    await trial.produce(...keys.filter((key) => String(key) !== 'a').map((key) => [key, null]));
    expectExit(await trial.once(), 0);
    expect(await trial.read()).toEqual({ a: { x: '7' } });
  },

  async 'a missing table or family is named, and is created without a change to others'(trial) {
    const { tables, topic } = trial;
    await trial.produce(['a', { n: 1 }], ['b', { home: { city: 'private-words' } }]);
    expect(expectExit(await trial.once(), 2).error).toMatchObject({
      message: expect.stringContaining(`The table ${topic} does not exist`),
      nextStep: expect.stringContaining(CREATE),
    });
    await tables.create(topic, { cf: 86_400 });
    const { cf } = await tables.families(topic);
    expect(JSON.stringify(await trial.once())).toContain(`has no column family ${topic}`);
    const stopped = expectExit(await trial.once('--column-family=cf'), 3);
    expect(stopped.findings[0].message).toMatch(
      /offset 1: .* no column family home .*--create-tables/,
    );
    expect(await trial.read()).toEqual({ a: { 'cf:n': '1' } });

    expect(expectExit(await trial.once('--column-family=cf', CREATE), 0).records).toBe(1);
    expect(await tables.families(topic)).toEqual({ cf, home: expect.anything() });
    expect((await trial.read()).b).toEqual({ 'home:city': 'private-words' });
  },

  async "another writer's family is kept, unless --replace-rows is given"(trial) {
    const { tables, topic } = trial;
    await tables.create(topic, { [topic]: null, notes: null, home: null });
    await tables.put(topic, 'a', 'notes:by', cell('hand'));
    await tables.put(topic, 'a', 'home:city', cell('Oslo'));
    await tables.put(topic, 'a', `${topic}:n`, cell('from a fast clock', Date.now() + DAY_MS));
    await trial.produce(['a', { n: 1, home: null }]);
    expectExit(await trial.once(), 0);
    expect(await trial.read()).toEqual({ a: { n: '1', 'notes:by': 'hand' } });
    await trial.produce(['a', { n: 2 }]);
    expectExit(await trial.once('--replace-rows'), 0);
    expect(await trial.read()).toEqual({ a: { n: '2' } });
    await trial.produce(['a', null], ['a', { n: 3 }]);
    expectExit(await trial.once('--max-batch-records=1'), 0);
    expect(await trial.read()).toEqual({ a: { n: '3' } });
  },

  async "an old record gets its family's whole time to live"(trial) {
    const began = Date.now();
    await trial.tables.create(trial.topic, { [trial.topic]: 3600 });
    await trial.produce([null, '"old"', { timestamp: began - DAY_MS }]);
    expectExit(await trial.once(), 0);
    const row = (await trial.tables.rows(trial.topic)).get(`${trial.topic}+0+0`);
    expect(row[`${trial.topic}:KAFKA_VALUE`].timestamp).toBeGreaterThanOrEqual(began);
  },

  async 'exports that start together create one table with all their families'(trial) {
    const others = await Promise.all(range(0, 2).map(() => TableTrial.of(trial)));
    const [trials, table] = [[trial, ...others], unique('shared')];
    for (const [n, one] of trials.entries()) await one.produce(['k', { n, [`nested${n}`]: { n } }]);
    const results = await Promise.all(trials.map((one) => one.once(CREATE, '--table', table)));
    for (const result of results) expectExit(result, 0);
    const due = trials.flatMap(({ topic }, n) => [`${topic}:n`, `nested${n}:n`]);
    expect(Object.keys((await trial.tables.rows(table)).get('k')).sort()).toEqual(due.sort());
  },

  async 'a record that needs too many families is a dead letter, and the value before it stays'(
    trial,
  ) {
    const wide = Object.fromEntries(range(0, 100).map((n) => [`f${n}`, { n }]));
    await trial.produce(['a', { n: 1 }], ['a', wide], ['b', { n: 2 }]);
    const result = await trial.once(CREATE, '--dead-letter-folder', tempDir('dead'));
    expect(expectExit(result, 0)).toMatchObject({ records: 2, deadLetters: 1 });
    expect(await trial.read()).toEqual({ a: { n: '1' }, b: { n: '2' } });
  },

  async 'a table that is dropped under a live export is made and filled again'(trial) {
    await trial.produce(['a', { n: 1 }]);
    await using live = trial.live(CREATE);
    await live.until('the first row', async () => (await trial.read()).a);
    await trial.tables.drop(trial.topic);
    await trial.produce(['b', { n: 2 }]);
    await live.until('both rows', async () => Object.keys(await trial.read()).length === 2);
  },

  async 'a kill while a truncated table is filled again loses nothing'(trial) {
    const { tables, topic } = trial;
    await trial.produce(...range(0, 40).map((n) => [`k${n % 4}`, { n }]));
    expectExit(await trial.once(CREATE), 0);
    const due = await trial.read();
    await tables.truncate(topic);
    await using proxy = await TcpProxy.start(trial.port);
    const direct = trial.port;
    trial.port = proxy.port;
    await using doomed = trial.live('--once', '--max-batch-records=1');
    proxy.onAnswer = async () => (await tables.rows(topic)).size > 0 && doomed.stop('SIGKILL');
    expect((await doomed.exited).signal).toBe('SIGKILL');
    trial.port = direct;
    expectExit(await trial.once(), 0);
    expect(await trial.read()).toEqual(due);
  },
};
