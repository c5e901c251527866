// A real Synapse that leaves authentication to an OAuth server.
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { LOOPBACK, requiredEnv, scratchDirectory, startServer } from "./system.ts";

export type Msc4388Mode = "open" | "authenticated";

type Provision = "provision_user" | "upsert_device" | "delete_device" | "allow_cross_signing_reset";

export class Synapse {
  readonly #port: number;
  readonly #secret = randomBytes(16).toString("hex");

  constructor(port: number) {
    this.#port = port;
  }

  async start(name: string, publicUrl: string, oauthPort: number, msc4388Mode: Msc4388Mode): Promise<void> {
    const directory = scratchDirectory("synapse");
    const config = {
      server_name: name,
      public_baseurl: publicUrl,
      listeners: [{ port: this.#port, bind_addresses: [LOOPBACK], type: "http", resources: [{ names: ["client"] }] }],
      database: { name: "sqlite3", args: { database: ":memory:" } },
      enable_media_repo: false,
      media_store_path: directory,
      log_config: join(directory, "log.json"),
      signing_key: `ed25519 a_test ${randomBytes(32).toString("base64")}`,
      macaroon_secret_key: this.#secret,
      report_stats: false,
      trusted_key_servers: [],
      federation_domain_whitelist: [],
      matrix_authentication_service: {
        enabled: true,
        endpoint: `http://${LOOPBACK}:${oauthPort}`,
        secret: this.#secret,
      },
      experimental_features: { msc4108_enabled: true, msc4388_mode: msc4388Mode },
    };
    const logging = {
      version: 1,
      handlers: { stderr: { class: "logging.StreamHandler" } },
      root: { level: "ERROR", handlers: ["stderr"] },
    };
    // JSON is YAML.
    const configFile = join(directory, "homeserver.json");
    writeFileSync(configFile, JSON.stringify(config));
    writeFileSync(config.log_config, JSON.stringify(logging));
    await startServer(requiredEnv("INTEROP_SYNAPSE"), ["-c", configFile], `http://${LOOPBACK}:${this.#port}/health`);
  }

  /** Tells Synapse of a user or a device, as Matrix Authentication Service does. */
  async provision(action: Provision, body: object): Promise<void> {
    const response = await fetch(`http://${LOOPBACK}:${this.#port}/_synapse/mas/${action}`, {
      method: "POST",
      headers: { authorization: `Bearer ${this.#secret}`, "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    const answer = await response.text();
    if (!response.ok) throw new Error(`${action} failed with ${response.status}: ${answer}`);
  }
}
