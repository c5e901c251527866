// Every interop case, on one set of servers.
import { after, describe } from "node:test";
import { demoCases } from "./cases/demo.ts";
import { failureCases } from "./cases/failures.ts";
import { networkCases } from "./cases/networks.ts";
import { peerCases } from "./cases/peers.ts";
import { Homeserver } from "./stack/homeserver.ts";
import { stopChildren } from "./stack/system.ts";

const [secure, plain, authenticated] = await Promise.all([
  Homeserver.startBehindNginx(),
  Homeserver.startPlain("open"),
  Homeserver.startPlain("authenticated"),
]);
const servers = { secure, plain, authenticated };
after(stopChildren);

// Logins mostly sleep, but each must fit in Synapse's 60 s, and the SDKs take much processor time to start.
describe("with peers", { concurrency: 6 }, () => peerCases(servers));
describe("from the terminal", () => demoCases(servers));
describe("when the login cannot succeed", { concurrency: 16 }, () => failureCases(servers));
describe("on a bad network", { concurrency: 20 }, () => networkCases(servers));
