import { off, section, text } from '@topickeep/config';

export const decryptionOptions = section('Field-level encryption', {
  decryptFields: off(
    "Decrypts what the schemas' rules have encrypted, with the archive's or the registry's keys and their KMS. Without it, ciphertext is passed through.",
  ),
  kmsConfig: {
    kind: { ...text('name=value,…'), adds: true },
    secret: true,
    aliases: ['rule-config'],
    help: "The KMS's settings, named as in Confluent's clients, such as secret=… or token.id=…. The KMS's own variables work too, such as LOCAL_SECRET, VAULT_TOKEN and AWS_PROFILE.",
  },
});
