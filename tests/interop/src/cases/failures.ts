// Logins that must end on both devices with the most exact error, and with no secret sent.
import { it } from "node:test";
import type { Plan } from "../driver/login.ts";
import { isTokenPoll } from "../driver/traffic.ts";
import { EXISTING_DEVICE_ID } from "../stack/homeserver.ts";
import { SHORT_GRANT_DEVICE_ID } from "../stack/oauth.ts";
import { answer, json, loseRepliesAfterAnswer, redirectCreationTo, refuseEncodedSlash } from "./faults.ts";
import { assertFails, nameOf, type Servers, VARIANTS } from "./harness.ts";

const SLASHED_DEVICE_ID = "IN/USE+ALREADY";

function newDeviceId(id: string): Partial<Plan> {
  return { new: { env: { DEVICE_ID: id } } };
}

function offByOne(checkCode: string): string[] {
  return [checkCode[0] + String((Number(checkCode[1]) + 1) % 10)];
}

/** What happens, the showing device's error, and the scanning device's if it is another. */
const FAILURES: [string, Partial<Plan>, string, string?][] = [
  ["the check code is wrong", { typing: offByOne }, "WrongCheckCode", "ClosedByOtherDevice"],
  ["consent is denied", { consent: "deny" }, "Declined"],
  ["the grant runs out", { ...newDeviceId(SHORT_GRANT_DEVICE_ID), consent: "ignore" }, "AuthorizationExpired"],
  [
    "the server ends the grant early",
    { fault: answer(isTokenPoll, json(400, { error: "expired_token" })), consent: "ignore" },
    "AuthorizationExpired",
  ],
  ["the device ID is in use", newDeviceId(EXISTING_DEVICE_ID), "DeviceIdInUse"],
  [
    "the device ID is in use, and a proxy's 404 for %2F would hide that",
    refuseEncodedSlash(404, SLASHED_DEVICE_ID),
    "DeviceIdInUse",
  ],
];

export function failureCases({ secure, plain }: Servers): void {
  for (const [what, plan, showing, scanning = showing] of FAILURES) {
    for (const variant of VARIANTS) {
      it(`ends with ${showing} when ${what} (${nameOf(variant)})`, async () => {
        const account = await secure.createAccount();
        await secure.oauth.signIn(account.localpart, SLASHED_DEVICE_ID);
        const endings = { new: scanning, existing: scanning, [variant.shows]: showing };
        await assertFails({ account, ...variant, ...plan }, endings);
      });
    }
  }

  it("refuses to follow the rendezvous from HTTPS to plain HTTP", async () => {
    const [account, fault] = [await secure.createAccount(), redirectCreationTo(plain.url)];
    await assertFails({ account, shows: "new", fault }, { new: "UnsafeUrl", existing: "stopped" });
  });

  // The answer is bound to a sequence token that only the lost reply held.
  it("blames the network, not an attack, when an MSC4388 write's reply is lost after the peer answered", async () => {
    const [account, fault] = [await secure.createAccount(), loseRepliesAfterAnswer(["new"])];
    const endings = { new: "Network", existing: "ClosedByOtherDevice" };
    await assertFails({ account, shows: "existing", msc4388: true, fault }, endings);
  });
}
