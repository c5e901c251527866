// Keys and signatures that were once right, of which neither device may claim more than is so.
import assert from "node:assert/strict";
import { it } from "node:test";
import { DeviceEnded, type Secrets } from "../driver/device.ts";
import { publishSecrets, unpublishedSecrets } from "../driver/keys.ts";
import { Login, type Plan, ROLES } from "../driver/login.ts";
import type { Account } from "../stack/homeserver.ts";
import { assertCompletes, assertEnds, type Servers } from "./harness.ts";

const FIXED_DEVICE_ID = "USEDTWICEID";

function holding(secrets: Secrets): Partial<Plan> {
  return { existing: { env: { DEVICE_SECRETS: JSON.stringify(secrets) } } };
}

/** By the reason that the existing device must give. */
const UNFIT_SECRETS: Record<string, (account: Account) => Promise<Secrets>> = {
  async own_secrets_stale(account) {
    const beforeReset = await publishSecrets(account);
    await publishSecrets(account);
    return beforeReset;
  },
  no_cross_signing: () => Promise.resolve(unpublishedSecrets()),
};

export function staleKeyCases({ secure }: Servers): void {
  it("is not Verified where Synapse serves the signature of a removed device with the same ID", async () => {
    const account = await secure.createAccount();
    const env = { DEVICE_ID: FIXED_DEVICE_ID };
    const plan: Plan = { account, shows: "existing", ...holding(await publishSecrets(account)), new: { env } };
    // Synapse keeps a signature that was uploaded apart from the device's keys, as matrix-js-sdk's is.
    await assertCompletes({ ...plan, new: { library: "matrix-js-sdk", env }, direct: true });
    await secure.synapse.provision("delete_device", { localpart: account.localpart, device_id: FIXED_DEVICE_ID });
    await assertEnds(plan, { new: "KeyUploadPending", existing: "done" }, async ({ devices }) => {
      assert.equal(await devices.new.reason(), "stale_signature");
    });
  });

  for (const [reason, secretsOf] of Object.entries(UNFIT_SECRETS)) {
    for (const shows of ROLES) {
      it(`fails with ${reason} before anyone is asked to consent (${shows} device shows)`, async () => {
        const account = await secure.createAccount();
        using login = new Login({ account, shows, ...holding(await secretsOf(account)) });
        await login.explain(async () => {
          await login.prepare();
          const { existing } = login.devices;
          await assert.rejects(login.play(), DeviceEnded);
          assert.deepEqual([await existing.ending(), await existing.reason()], ["SecretsMismatch", reason]);
          assert.equal(existing.printed("uri"), undefined);
        });
      });
    }
  }
}
