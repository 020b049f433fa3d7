import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../src/shared.ts';

export const STORE_PASSWORD = 'store-password';

/** A certificate authority in a folder of its own. */
export class Authority {
  folder = tempDir('certificates');
  cert = join(this.folder, 'ca.crt');

  constructor(name = 'test-ca') {
    this.openssl(
      `req -x509 -newkey rsa:2048 -nodes -keyout ca.key -out ca.crt -days 2 -subj /CN=${name}`,
    );
  }

  /** Paths of the certificate, its key, and both in one file. Negative `days` give an expired one. */
  issue(name, { host = 'IP:127.0.0.1', days = 2 } = {}) {
    writeFileSync(join(this.folder, 'index'), '');
    writeFileSync(
      join(this.folder, 'ca.cnf'),
      `[ca]\ndefault_ca=c\n[c]\ndatabase=index\nnew_certs_dir=.\nrand_serial=yes\ndefault_md=sha256\npolicy=p\nx509_extensions=x\n[p]\nCN=supplied\n[x]\nsubjectAltName=${host}\n`,
    );
    const stamp = (offset) =>
      new Date(Date.now() + offset * 86_400_000).toISOString().replace(/[-:T]|\.\d+/g, '');
    this.openssl(
      `req -newkey rsa:2048 -nodes -keyout ${name}.key -out ${name}.csr -subj /CN=${name}`,
    );
    this.openssl(
      `ca -batch -notext -config ca.cnf -cert ca.crt -keyfile ca.key -in ${name}.csr -out ${name}.crt -startdate ${stamp(-9)} -enddate ${stamp(days)}`,
    );
    const [cert, key, both] = ['crt', 'key', 'pem'].map((kind) =>
      join(this.folder, `${name}.${kind}`),
    );
    writeFileSync(both, Buffer.concat([readFileSync(key), readFileSync(cert)]));
    return { cert, key, both };
  }

  /** A key store of an issued certificate and a trust store, as Java's own tool writes them. */
  javaStores(name, type) {
    const [keystore, truststore] = ['key', 'trust'].map((kind) =>
      join(this.folder, `${name}-${kind}.${type}`),
    );
    const keytool = (line) =>
      execFileSync('keytool', line.split(' '), { cwd: this.folder, stdio: 'pipe' });
    this.openssl(
      `pkcs12 -export -in ${name}.crt -inkey ${name}.key -out ${name}.p12 -passout pass:${STORE_PASSWORD}`,
    );
    keytool(
      `-importkeystore -srckeystore ${name}.p12 -srcstorepass ${STORE_PASSWORD} -destkeystore ${keystore} -deststoretype ${type} -deststorepass ${STORE_PASSWORD}`,
    );
    keytool(
      `-importcert -noprompt -file ca.crt -keystore ${truststore} -storetype ${type} -storepass ${STORE_PASSWORD}`,
    );
    return { keystore, truststore };
  }

  private openssl(line) {
    execFileSync('openssl', line.split(' '), { cwd: this.folder, stdio: 'pipe' });
  }
}
