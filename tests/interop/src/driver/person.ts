// A person who takes their time. Synapse ends a rendezvous session 60 s after its code was shown.
import { setTimeout as sleep } from "node:timers/promises";
import type { Login, Plan } from "./login.ts";

export async function untilCodeIsAged({ devices, plan }: Login, seconds: number): Promise<void> {
  const shown = await devices[plan.shows].line("qr");
  await sleep(Math.max(0, shown.at + seconds * 1000 - performance.now()));
}

/** Consents this long after the code was shown, and then does the rest. */
export function consentingAt(seconds: number, then?: (login: Login) => Promise<void>): Plan["consent"] {
  return async (uri, login) => {
    const { homeserver, localpart } = login.plan.account;
    await untilCodeIsAged(login, seconds);
    login.devices.new.note("(the person consents)");
    await homeserver.oauth.approve(uri, localpart);
    await then?.(login);
  };
}
