// The everyday login, by a slow person: matrix-js-sdk shows a code that it never renews, as Element Web does.
import assert from "node:assert/strict";
import { it } from "node:test";
import type { DeviceOptions } from "../driver/device.ts";
import type { Login, Plan } from "../driver/login.ts";
import { consentingAt, untilCodeIsAged } from "../driver/person.ts";
import type { Account } from "../stack/homeserver.ts";
import { assertCompletes, assertEnds, type Servers } from "./harness.ts";

type Setup = Pick<Partial<DeviceOptions>, "library" | "env">;

const QR_LOGIN: Setup = { library: "matrix-sdk", env: { PEER_USES_OUR_LOGIN: "1" } };
const CALLBACKS: Setup = { env: { DEVICE_WAITS: "1" } };

/** The token comes with the next poll, so within 5 s of the consent. The answer comes at 75 s. */
function slowToAnswer(account: Account, added: Setup, answer: "yes" | "no"): Plan {
  const consent = consentingAt(44, async (login) => {
    const { new: asking, existing } = login.devices;
    await asking.line("account");
    await untilCodeIsAged(login, 75);
    assert.ok(existing.printed("done"), "the secrets were fetched while the question was up");
    assert.equal(asking.result(), undefined, "the app has nothing before the answer");
    asking.type(answer);
  });
  const asking = { ...added, env: { ...added.env, DEVICE_ASKS_ACCOUNT: "1" } };
  return { account, shows: "existing", existing: { library: "matrix-js-sdk" }, new: asking, consent, direct: true };
}

function lateToConsent(account: Account, added: Setup): Plan {
  const env = { PEER_OUTLIVES_LOGIN: "1", PEER_SECRET_STORAGE: "1", PEER_MESSAGE: "old" };
  const existing = { library: "matrix-js-sdk", env } as const;
  const consent = consentingAt(115, ({ devices }) => {
    assert.ok(devices.new.printed("secrets-cannot-come"), "the person was warned beforehand");
    return Promise.resolve();
  });
  return { account, shows: "existing", existing, new: added, consent, direct: true };
}

function hasLiveToken({ plan: { account } }: Login): Promise<boolean> {
  const { oauth } = account.homeserver;
  return oauth.isActive(oauth.tokens.get(account.localpart)![0]);
}

export function slowPersonCases({ secure }: Servers): void {
  for (const [api, added] of Object.entries({ QrLogin: QR_LOGIN, "the callbacks": CALLBACKS })) {
    it(`gets the secrets with the token at 50 s and a yes at 75 s (${api})`, async () => {
      await assertCompletes(slowToAnswer(await secure.createAccount(), added, "yes"));
    });
  }

  it("revokes the token after a no at 75 s", async () => {
    const plan = slowToAnswer(await secure.createAccount(), CALLBACKS, "no");
    await assertEnds(plan, { new: "Refused", existing: "done" }, async (login) => {
      await login.devices.new.exitCode();
      assert.ok(!(await hasLiveToken(login)));
    });
  });

  it("signs in without secrets after consent at 115 s (the callbacks)", async () => {
    const plan = lateToConsent(await secure.createAccount(), CALLBACKS);
    await assertEnds(plan, { new: "SignedInWithoutSecrets", existing: "done" }, async (login) => {
      await login.devices.new.exitCode();
      assert.ok(await hasLiveToken(login));
    });
  });

  it("signs in after consent at 115 s, and is verified with the recovery key (QrLogin)", async () => {
    const plan = lateToConsent(await secure.createAccount(), QR_LOGIN);
    await assertEnds(plan, { new: "done", existing: "done" }, async ({ devices }) => {
      assert.ok(devices.new.printed("without-secrets"));
      await devices.new.ask(`recover ${devices.existing.printed("recovery-key")!.value}`, "recovered");
      assert.ok(await devices.existing.reportsCrossSigned(devices.new.result()!.device_id!));
      assert.equal(await devices.new.read(devices.existing.printed("sent")!.value), "old");
    });
  });
}
