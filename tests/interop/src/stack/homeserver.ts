// A homeserver as a client sees it: Synapse and its OAuth server, with or without nginx before them.
import { randomBytes } from "node:crypto";
import { startNginx } from "./nginx.ts";
import { OAuthServer } from "./oauth.ts";
import { type Msc4388Mode, Synapse } from "./synapse.ts";
import { freePort, LOOPBACK } from "./system.ts";

/** A user with one signed-in device. */
export interface Account {
  homeserver: Homeserver;
  localpart: string;
  userId: string;
  deviceId: string;
  accessToken: string;
}

export const EXISTING_DEVICE_ID = "EXISTINGDEVICE";

export class Homeserver {
  readonly url: string;
  readonly name: string;
  readonly oauth: OAuthServer;
  readonly synapse: Synapse;

  private constructor(url: string, issuer: string, synapsePort: number, name = new URL(url).host) {
    this.url = url;
    this.name = name;
    this.synapse = new Synapse(synapsePort);
    this.oauth = new OAuthServer(issuer, this.synapse);
  }

  static async startPlain(msc4388Mode: Msc4388Mode): Promise<Homeserver> {
    const [synapsePort, oauthPort] = [await freePort(), await freePort()];
    const server = new Homeserver(`http://${LOOPBACK}:${synapsePort}`, `http://${LOOPBACK}:${oauthPort}`, synapsePort);
    return server.#start(oauthPort, msc4388Mode);
  }

  /** `gzipPort` is a second way in to the same Synapse, on which nginx compresses. Its name is its host by default. */
  static async startBehindNginx(name?: string): Promise<Homeserver & { gzipPort: number }> {
    const [port, gzipPort, issuerPort, synapsePort, oauthPort] = await Promise.all(Array.from({ length: 5 }, freePort));
    await startNginx([
      { port, upstreamPort: synapsePort },
      { port: gzipPort, upstreamPort: synapsePort, gzip: true },
      { port: issuerPort, upstreamPort: oauthPort },
    ]);
    const server = new Homeserver(`https://localhost:${port}`, `https://localhost:${issuerPort}`, synapsePort, name);
    return Object.assign(await server.#start(oauthPort, "open"), { gzipPort });
  }

  async #start(oauthPort: number, msc4388Mode: Msc4388Mode): Promise<this> {
    await this.oauth.start(oauthPort);
    await this.synapse.start(this.name, this.url, oauthPort, msc4388Mode);
    return this;
  }

  async createAccount(): Promise<Account> {
    const localpart = `user${randomBytes(6).toString("hex")}`;
    await this.synapse.provision("provision_user", { localpart });
    const accessToken = await this.oauth.signIn(localpart, EXISTING_DEVICE_ID);
    const userId = `@${localpart}:${this.name}`;
    return { homeserver: this, localpart, userId, deviceId: EXISTING_DEVICE_ID, accessToken };
  }

  /** A call of the client API that must succeed. It is a POST if it has a body. */
  async call<Answer>(accessToken: string, path: string, body?: object): Promise<Answer> {
    const response = await fetch(`${this.url}/_matrix/client/v3/${path}`, {
      method: body ? "POST" : "GET",
      headers: { authorization: `Bearer ${accessToken}` },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${path} failed with ${response.status}: ${await response.text()}`);
    return (await response.json()) as Answer;
  }
}
