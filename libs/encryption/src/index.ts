export { createBufferCipher, type BufferCipher } from './buffer-cipher.ts';
export { withEncryption, type EncryptionOptions } from './encrypted-store.ts';
export { Keyring } from './keyring.ts';
export { fileKey, kmsKey, readKeyFile, type MasterKey } from './master-keys.ts';
