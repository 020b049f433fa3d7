import { path, section, text } from '@topickeep/config';
import { cellOptions } from '../cells/options.ts';
import { registerSink } from '../sink-kind.ts';

const bigtableOptions = section('Exporting to HBase and Bigtable', {
  bigtableKeyFile: {
    kind: path,
    aliases: ['bigtable-credentials'],
    help: "A service account's key in JSON. The default is Google's standard search for credentials.",
  },
  bigtableAppProfile: {
    kind: text('id'),
    help: 'The app profile to write with. It should route to a single cluster.',
  },
});

registerSink({
  schemes: ['bigtable'],
  example: 'bigtable://project/instance',
  options: { ...cellOptions, ...bigtableOptions },
  placeOf: (values) => [values.table, values.columnFamily],
  async open({ url, log, decryptor }, values) {
    const { openBigtable } = await import('./bigtable-store.ts');
    const access = { keyFile: values.bigtableKeyFile, appProfile: values.bigtableAppProfile };
    return openBigtable(url, access, { ...values, log, decrypts: decryptor !== undefined });
  },
});
