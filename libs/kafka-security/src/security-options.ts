/** How to reach a secured cluster, whether it comes from flags or from client.properties. */

export interface KeyStoreFile {
  path: string;
  password?: string;
}

export interface TlsOptions {
  /** Paths of PEM files. */
  caPath?: string;
  certPath?: string;
  keyPath?: string;
  /** PEM text. */
  ca?: string;
  cert?: string;
  key?: string;
  /** JKS, PKCS#12 or PEM; the content decides. */
  truststore?: KeyStoreFile;
  keystore?: KeyStoreFile;
  keyPassword?: string;
  /** The certificate's chain is checked all the same. */
  skipHostNameCheck?: boolean;
}

export interface SaslOptions {
  mechanism?: string;
  /** For OAUTHBEARER, the client's id and secret. */
  username?: string;
  password?: string;
  tokenEndpoint?: string;
  scope?: string;
  extensions?: Record<string, string>;
  /** For MSK IAM. */
  awsRegion?: string;
  awsProfile?: string;
  awsRoleArn?: string;
}

export interface SecurityOptions {
  tls?: TlsOptions;
  sasl?: SaslOptions;
}
