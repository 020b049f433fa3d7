import { cellOptions } from '../cells/options.ts';
import { loginOptions } from '../login-options.ts';
import { registerSink } from '../sink-kind.ts';

registerSink({
  schemes: ['hbase+https', 'hbase+http'],
  example: 'hbase+https://host:8080',
  options: { ...loginOptions, ...cellOptions },
  placeOf: (values) => [values.table, values.columnFamily],
  async open({ url, log, decryptor }, values) {
    const { openHBase } = await import('./hbase-store.ts');
    return openHBase(
      url,
      { username: values.toUsername, password: values.toPassword },
      { ...values, log, decrypts: decryptor !== undefined },
    );
  },
});
