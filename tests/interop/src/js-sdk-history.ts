// What an account that uses Element Web has: secret storage, and a message whose key is in the backup.
import { EventType, type MatrixClient, Method } from "matrix-js-sdk";
import type { CryptoCallbacks } from "matrix-js-sdk/lib/crypto-api/index.js";
import { setTimeout as sleep } from "node:timers/promises";

export function secretStorageCallbacks(): CryptoCallbacks {
  let cached: [string, Uint8Array<ArrayBuffer>] | null = null;
  return {
    cacheSecretStorageKey: (keyId, _, key) => void (cached = [keyId, key]),
    getSecretStorageKey: () => Promise.resolve(cached),
  };
}

async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await condition())) await sleep(200);
}

async function sendInNewRoom(client: MatrixClient, text: string): Promise<string> {
  const crypto = client.getCrypto()!;
  const encryption = { type: EventType.RoomEncryption, content: { algorithm: "m.megolm.v1.aes-sha2" } };
  const { room_id: roomId } = await client.createRoom({ initial_state: [encryption] });
  await until(async () => client.getRoom(roomId) !== null && (await crypto.isEncryptionEnabledInRoom(roomId)));
  const { event_id: eventId } = await client.sendTextMessage(roomId, text);
  await until(
    async () => (await client.http.authedRequest<{ count: number }>(Method.Get, "/room_keys/version")).count > 0,
  );
  return `${roomId} ${eventId}`;
}

export async function setUpHistory(client: MatrixClient, say: (line: string) => void): Promise<void> {
  const { PEER_SECRET_STORAGE, PEER_PASSPHRASE, PEER_MESSAGE } = process.env;
  if (!PEER_SECRET_STORAGE && !PEER_MESSAGE) return;
  await client.startClient();
  await until(() => client.isInitialSyncComplete());
  if (PEER_SECRET_STORAGE) {
    const crypto = client.getCrypto()!;
    const key = await crypto.createRecoveryKeyFromPassphrase(PEER_PASSPHRASE);
    await crypto.bootstrapSecretStorage({ createSecretStorageKey: () => Promise.resolve(key) });
    say(`recovery-key ${key.encodedPrivateKey}`);
  }
  if (PEER_MESSAGE) say(`sent ${await sendInNewRoom(client, PEER_MESSAGE)}`);
  // A device that syncs would answer the new one's requests for keys. `stopClient` would close the crypto store too.
  (client as unknown as { syncApi: { stop(): void } }).syncApi.stop();
}
