// An account's keys, made and read with Node's own cryptography.
import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign } from "node:crypto";
import type { Account } from "../stack/homeserver.ts";
import type { Secrets } from "./device.ts";

type Curve = "ed25519" | "x25519";

const BACKUP_ALGORITHM = "m.megolm_backup.v1.curve25519-aes-sha2";

function unpadded(bytes: Buffer): string {
  return bytes.toString("base64").replace(/=+$/, "");
}

function randomKey(): string {
  return unpadded(randomBytes(32));
}

function privateKeyOf(curve: Curve, privateKey: string): KeyObject {
  const pkcs8Header = Buffer.from(`302e020100300506032b65${curve === "ed25519" ? "70" : "6e"}04220420`, "hex");
  const key = Buffer.concat([pkcs8Header, Buffer.from(privateKey, "base64")]);
  return createPrivateKey({ key, format: "der", type: "pkcs8" });
}

export function publicKeyOf(curve: Curve, privateKey: string): KeyObject {
  return createPublicKey(privateKeyOf(curve, privateKey));
}

export function unpaddedBase64(key: KeyObject): string {
  return unpadded(Buffer.from(key.export({ format: "jwk" }).x!, "base64url"));
}

export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) =>
    part?.constructor === Object ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1))) : part,
  );
}

export function unpublishedSecrets(): Secrets {
  return { cross_signing: { master_key: randomKey(), self_signing_key: randomKey(), user_signing_key: randomKey() } };
}

/** Gives the account new cross-signing keys and a new key backup, in place of any that it has. */
export async function publishSecrets({ homeserver, localpart, userId, accessToken }: Account): Promise<Secrets> {
  const { cross_signing: keys } = unpublishedSecrets();
  const publicPart = (key: string): string => unpaddedBase64(publicKeyOf("ed25519", key));
  const signed = (value: object): object => {
    const signature = sign(null, Buffer.from(canonicalJson(value)), privateKeyOf("ed25519", keys.master_key));
    return { ...value, signatures: { [userId]: { [`ed25519:${publicPart(keys.master_key)}`]: unpadded(signature) } } };
  };
  const described = Object.entries(keys).map(([name, key]): [string, object] => [
    name,
    signed({
      user_id: userId,
      usage: [name.replace("_key", "")],
      keys: { [`ed25519:${publicPart(key)}`]: publicPart(key) },
    }),
  ]);
  await homeserver.synapse.provision("allow_cross_signing_reset", { localpart });
  await homeserver.call(accessToken, "keys/device_signing/upload", Object.fromEntries(described));

  const key = randomKey();
  const { version } = await homeserver.call<{ version: string }>(accessToken, "room_keys/version", {
    algorithm: BACKUP_ALGORITHM,
    auth_data: signed({ public_key: unpaddedBase64(publicKeyOf("x25519", key)) }),
  });
  return { cross_signing: keys, backup: { algorithm: BACKUP_ALGORITHM, key, backup_version: version } };
}
