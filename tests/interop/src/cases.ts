// Every interop case, on one set of servers.
import { after, describe } from "node:test";
import { certificateCases } from "./cases/certificates.ts";
import { demoCases } from "./cases/demo.ts";
import { failureCases } from "./cases/failures.ts";
import { nameCases } from "./cases/names.ts";
import { networkCases } from "./cases/networks.ts";
import { oauthCases } from "./cases/oauth.ts";
import { peerCases } from "./cases/peers.ts";
import { proxyCases } from "./cases/proxies.ts";
import { renewalCases } from "./cases/renewal.ts";
import { slowPersonCases } from "./cases/slow-person.ts";
import { staleKeyCases } from "./cases/stale-keys.ts";
import { SITE } from "./stack/certificates.ts";
import { Homeserver } from "./stack/homeserver.ts";
import { stopChildren } from "./stack/system.ts";

const [secure, delegated, plain, authenticated] = await Promise.all([
  Homeserver.startBehindNginx(),
  Homeserver.startBehindNginx(SITE),
  Homeserver.startPlain("open"),
  Homeserver.startPlain("authenticated"),
]);
const servers = { secure, delegated, plain, authenticated };
after(stopChildren);

// Logins mostly sleep, but each must fit in Synapse's 60 s, and the SDKs take much processor time to start. So two
// groups run at a time, beside the slow people, who sleep for two minutes.
describe("a login", { concurrency: true }, () => {
  describe("by a slow person", { concurrency: true }, () => slowPersonCases(servers));
  describe("otherwise", { concurrency: 2 }, () => {
    describe("with a code that renews itself", { concurrency: 8 }, () => renewalCases(servers));
    describe("with peers", { concurrency: 6 }, () => peerCases(servers));
    describe("from the terminal", { concurrency: 1 }, () => demoCases(servers));
    describe("with a flawed certificate", { concurrency: 5 }, () => certificateCases(servers));
    describe("by a server's name", { concurrency: 16 }, () => nameCases(servers));
    describe("on other OAuth servers", { concurrency: 16 }, () => oauthCases(servers));
    describe("behind a proxy", { concurrency: 16 }, () => proxyCases(servers));
    describe("with keys that have gone stale", { concurrency: 6 }, () => staleKeyCases(servers));
    describe("that cannot succeed", { concurrency: 16 }, () => failureCases(servers));
    describe("on a bad network", { concurrency: 20 }, () => networkCases(servers));
  });
});
