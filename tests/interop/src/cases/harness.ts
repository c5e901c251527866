// Runs one login to its end, and checks what must hold of every login that ends that way.
import assert from "node:assert/strict";
import { verify } from "node:crypto";
import type { Role, Secrets } from "../driver/device.ts";
import { canonicalJson, publicKeyOf, unpaddedBase64 } from "../driver/keys.ts";
import { Login, OURS, type Plan, ROLES } from "../driver/login.ts";
import { messagesFrom } from "../driver/traffic.ts";
import type { Account, Homeserver } from "../stack/homeserver.ts";

export interface Servers {
  secure: Homeserver & { gzipPort: number };
  plain: Homeserver;
  /** Only a signed-in device may create an MSC4388 session here. */
  authenticated: Homeserver;
  /** Its name is `SITE`, which only a fault can serve. */
  delegated: Homeserver;
}

export type Check = (login: Login) => void | Promise<void>;

export interface Variant {
  shows: Role;
  msc4388: boolean;
}

export const VARIANTS: Variant[] = [false, true].flatMap((msc4388) => ROLES.map((shows) => ({ shows, msc4388 })));

export function nameOf({ shows, msc4388 }: Variant): string {
  return `${msc4388 ? "MSC4388" : "MSC4108"}, ${shows} device shows`;
}

/** Three keys and their field names pass this length; nothing else that an existing device says comes near it. */
const SHORTEST_SECRETS_MESSAGE = 300;

function secretsSent({ requests }: Login): number {
  return messagesFrom("existing", requests).filter(({ length }) => length >= SHORTEST_SECRETS_MESSAGE).length;
}

async function assertSecretsFit(account: Account, deviceId: string, secrets: Secrets): Promise<void> {
  const { homeserver, accessToken, userId } = account;
  const backup = await homeserver.call<{ auth_data: { public_key: string } }>(accessToken, "room_keys/version");
  assert.ok(secrets.backup, "the backup key arrives");
  assert.equal(unpaddedBase64(publicKeyOf("x25519", secrets.backup.key)), backup.auth_data.public_key);

  type ByUser<Value> = Record<string, Record<string, Value>>;
  type Published = { device_keys: ByUser<{ signatures: ByUser<string> }>; self_signing_keys: ByUser<object> };
  const published = await homeserver.call<Published>(accessToken, "keys/query", { device_keys: { [userId]: [] } });
  const selfSigningKey = publicKeyOf("ed25519", secrets.cross_signing.self_signing_key);
  const keyId = `ed25519:${unpaddedBase64(selfSigningKey)}`;
  assert.deepEqual(Object.keys(published.self_signing_keys[userId].keys), [keyId]);
  const { signatures, ...deviceKeys } = published.device_keys[userId][deviceId];
  const signed = Buffer.from(canonicalJson({ ...deviceKeys, unsigned: undefined }));
  const signature = Buffer.from(signatures[userId][keyId], "base64");
  assert.ok(verify(null, signed, selfSigningKey, signature), "the self-signing key has signed the new device");
}

async function assertSignedIn({ plan: { account }, devices }: Login): Promise<void> {
  const { device_id: deviceId = "", access_token: token = "", secrets } = devices.new.result() ?? {};
  const identity = await account.homeserver.call<{ user_id: string; device_id: string }>(token, "account/whoami");
  assert.deepEqual([identity.user_id, identity.device_id], [account.userId, deviceId]);
  if (devices.new.options.library !== "matrix-sdk") await assertSecretsFit(account, deviceId, secrets!);
  for (const device of Object.values(devices)) {
    const { library } = device.options;
    if (library === OURS) assert.equal(await device.exitCode(), 0);
    else assert.ok(await device.reportsCrossSigned(deviceId), `${library} reports the new device as cross-signed`);
  }
}

/** More ciphertexts than the protocol has messages would mean that one was encrypted again. */
function assertEachMessageSentOnce(login: Login): void {
  const counts = ROLES.map((role) => messagesFrom(role, login.requests).length);
  assert.deepEqual(counts, [login.plan.shows === "existing" ? 3 : 4, 3]);
  assert.equal(secretsSent(login), 1);
}

/** Plays a login, and checks how each device ended. */
export async function assertEnds(plan: Plan, endings: Record<Role, string>, check: Check): Promise<void> {
  using login = new Login(plan);
  await login.explain(async () => {
    await login.prepare();
    assert.deepEqual(await login.endings(), endings);
    if (plan.fault && !plan.faultIsAvoidable) assert.ok(login.spoiled > 0, "the fault took effect");
    await check(login);
  });
}

export function assertCompletes(plan: Plan, alsoCheck?: Check): Promise<void> {
  return assertEnds(plan, { new: "done", existing: "done" }, async (login) => {
    await assertSignedIn(login);
    if (!plan.direct) assertEachMessageSentOnce(login);
    await alsoCheck?.(login);
  });
}

export function assertFails(plan: Plan, endings: Record<Role, string>, alsoCheck?: Check): Promise<void> {
  return assertEnds(plan, endings, async (login) => {
    assert.ok(login.requests.length > 0, "the devices went through their proxies");
    assert.equal(secretsSent(login), 0);
    assert.equal(login.devices.new.result(), undefined);
    for (const role of ROLES.filter((role) => endings[role] !== "stopped")) {
      assert.equal(await login.devices[role].exitCode(), 1);
    }
    await alsoCheck?.(login);
  });
}

/** The new device's error holds all of these, and nothing that a terminal or a screen would act on. */
export function saying(...parts: (string | RegExp)[]): Check {
  return ({ devices }) => {
    const { value: sentence } = devices.new.printed("error")!;
    for (const part of parts)
      assert.ok(typeof part === "string" ? sentence.includes(part) : part.test(sentence), `it says ${part}`);
    assert.doesNotMatch(sentence, /[\p{Cc}\p{Cf}]/u);
  };
}
