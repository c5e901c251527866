// From a QR login to a working client: a real SDK reads the account's history, and stays signed in.
import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Device, type DeviceOptions, NO_KEY } from "./driver/device.ts";
import { Login, type Plan } from "./driver/login.ts";
import { consentingAt } from "./driver/person.ts";
import { Homeserver } from "./stack/homeserver.ts";
import { stopChildren } from "./stack/system.ts";

type Client = Pick<DeviceOptions, "library" | "env">;
type Setup = Omit<Plan, "account"> & { existing: Client; new: Client };

const NEW_DEVICE_ID = "ADDEDDEVICE";
const OLD_MESSAGE = "before-the-login";
const NEW_MESSAGE = "after-the-first-token";

const server = await Homeserver.startPlain("open");
after(stopChildren);

const OUR_LOGIN = { PEER_USES_OUR_LOGIN: "1" };
const STORAGE = { PEER_SECRET_STORAGE: "1" };
const PASSPHRASE = "pâté à la crème 42";
const TRIXNITY: Client = { library: "Trixnity" };
const MATRIX_SDK: Client = { library: "matrix-sdk", env: OUR_LOGIN };

/** It backs up the key of one message. It then syncs no more until that has been read, so it shares no key. */
function firstDevice(env: NodeJS.ProcessEnv = {}, library: Client["library"] = "matrix-sdk"): Client {
  return { library, env: { PEER_MESSAGE: OLD_MESSAGE, ...env } };
}

async function signIn(plan: Plan, check: (added: Device, existing: Device) => Promise<void>): Promise<void> {
  const env = { ...plan.new?.env, DEVICE_ID: NEW_DEVICE_ID };
  using login = new Login({ ...plan, direct: true, new: { ...plan.new, env } });
  await login.explain(async () => {
    await login.prepare();
    await login.play();
    await check(login.devices.new, login.devices.existing);
  });
}

function oldEventOf(first: Device): string {
  return first.printed("sent")!.value;
}

async function assertVerifiedAndReads(device: Device, first: Device): Promise<void> {
  if (device.options.library === "Trixnity") {
    const kept = await device.ask("restart", "restarted");
    assert.equal(kept, "m.cross_signing.self_signing m.cross_signing.user_signing m.megolm_backup.v1");
  }
  assert.equal(await device.read(oldEventOf(first)), OLD_MESSAGE);
  assert.ok(await first.reportsCrossSigned(NEW_DEVICE_ID), "the first device sees the new one as verified");
  assert.ok(await device.reportsCrossSigned(first.options.account.deviceId), "and the new one the first");
}

async function expire(accessToken: string): Promise<void> {
  await server.oauth.expire(accessToken);
  const headers = { authorization: `Bearer ${accessToken}` };
  const deadline = Date.now() + 150_000;
  while ((await fetch(`${server.url}/_matrix/client/v3/account/whoami`, { headers })).status !== 401) {
    assert.ok(Date.now() < deadline, "Synapse comes to refuse the first token");
    await sleep(1000);
  }
}

async function assertWorks(device: Device, first: Device): Promise<void> {
  await assertVerifiedAndReads(device, first);
  const { account, env } = device.options;
  await expire(server.oauth.tokens.get(account.localpart)![0]);
  const [roomId] = oldEventOf(first).split(" ");
  assert.equal(await first.read(await device.ask(`send ${roomId} ${NEW_MESSAGE}`, "sent")), NEW_MESSAGE);
  assert.equal(server.oauth.tokens.get(account.localpart)!.length, 2, "the token was refreshed once");
  if (env?.PEER_CANNOT_REFRESH) assert.ok(device.printed("replaced-token"), "the app replaced the refused token");
}

const LOGINS: Record<string, Setup> = {
  "Trixnity, on an account with secret storage": { shows: "existing", existing: firstDevice(STORAGE), new: TRIXNITY },
  "Trixnity, on an account without, linked with secrets from matrix-sdk's store": {
    shows: "new",
    existing: firstDevice(OUR_LOGIN),
    new: TRIXNITY,
  },
  "matrix-sdk": { shows: "new", existing: firstDevice(), new: MATRIX_SDK },
  "matrix-sdk on a stored session that we refresh, linked with secrets from matrix-sdk's store": {
    shows: "existing",
    existing: firstDevice(OUR_LOGIN),
    new: { library: "matrix-sdk", env: { ...OUR_LOGIN, PEER_CANNOT_REFRESH: "1" } },
  },
};

/** Each consents when the rendezvous session has ended. Without a passphrase, they type the recovery key. */
const LATE_PEOPLE: [storageBy: Client["library"], added: Client, passphrase?: string][] = [
  ["matrix-js-sdk", TRIXNITY],
  ["matrix-js-sdk", MATRIX_SDK, PASSPHRASE],
  ["matrix-sdk", MATRIX_SDK],
];

describe("a new device", { concurrency: true }, () => {
  for (const [library, added, passphrase] of LATE_PEOPLE) {
    const key = passphrase ? "passphrase" : "recovery key";
    it(`of a late person is verified and reads an old message in ${added.library}, with ${library}'s ${key}`, async () => {
      const existing = firstDevice({ ...STORAGE, PEER_OUTLIVES_LOGIN: "1", PEER_PASSPHRASE: passphrase }, library);
      const account = await server.createAccount();
      await signIn(
        { account, shows: "existing", existing, new: added, consent: consentingAt(62) },
        async (device, first) => {
          assert.ok(device.printed("without-secrets"));
          await device.ask(`recover ${passphrase ?? first.printed("recovery-key")!.value}`, "recovered");
          await assertVerifiedAndReads(device, first);
        },
      );
    });
  }

  for (const [what, setup] of Object.entries(LOGINS)) {
    it(`reads an old message, is verified, and outlives its first token in ${what}`, async () => {
      await signIn({ account: await server.createAccount(), ...setup }, assertWorks);
    });
  }

  it("does the same in matrix-sdk, linked by Trixnity with the recovery key", async () => {
    const account = await server.createAccount();
    const setup = firstDevice({ ...STORAGE, PEER_LINKS_NOBODY: "1" });
    const first = new Device({ ...setup, role: "existing", shows: false, account });
    await first.line("done");

    const deviceId = "TRIXNITYDEVICE";
    const second = { ...account, deviceId, accessToken: await server.oauth.signIn(account.localpart, deviceId) };
    const existing = { ...TRIXNITY, env: { PEER_RECOVERY_KEY: first.printed("recovery-key")!.value } };
    await signIn({ account: second, shows: "existing", existing, new: MATRIX_SDK }, (device) =>
      assertWorks(device, first),
    );
  });

  for (const added of [TRIXNITY, MATRIX_SDK]) {
    it(`that got no backup key is verified, but cannot read the old message in ${added.library}`, async () => {
      const existing = firstDevice({ ...OUR_LOGIN, PEER_WITHHOLDS_BACKUP_KEY: "1" });
      await signIn(
        { account: await server.createAccount(), shows: "existing", existing, new: added },
        async (device, first) => {
          assert.equal(await device.read(oldEventOf(first), 20), NO_KEY);
          assert.ok(await first.reportsCrossSigned(NEW_DEVICE_ID));
        },
      );
    });
  }
});
