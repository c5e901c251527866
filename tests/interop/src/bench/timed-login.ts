// One login of the benchmark, and what nginx saw of it.
import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { DeviceOptions, Role } from "../driver/device.ts";
import { publishSecrets } from "../driver/keys.ts";
import { Login, ROLES, type Span } from "../driver/login.ts";
import type { Homeserver } from "../stack/homeserver.ts";
import { type LoggedRequest, loggedRequests } from "../stack/nginx.ts";
import { Link } from "./link.ts";

export interface Setting {
  device: Pick<DeviceOptions, "library" | "env">;
  shows: Role;
  roundTripMs: number;
}

export interface Sample {
  spans: Span[];
  requests: (LoggedRequest & { from: Role; connection: number })[];
  connections: { from: Role; connection: number; openedAt: number }[];
}

/** The person's time before each step. */
const pause = (): Promise<void> => sleep(randomInt(2000, 3001));

export class TimedLogin implements Disposable {
  readonly #links: Record<Role, Link>;
  readonly #setting: Setting;
  #login: Login | undefined;

  constructor(setting: Setting) {
    this.#setting = setting;
    this.#links = { new: new Link(setting.roundTripMs), existing: new Link(setting.roundTripMs) };
  }

  async prepare(server: Homeserver): Promise<void> {
    const { device, shows } = this.#setting;
    const account = await server.createAccount();
    // A device on the JVM cannot make the account's keys.
    const secrets = device.library === "Kotlin" ? JSON.stringify(await publishSecrets(account)) : undefined;
    const login = new Login({
      account,
      shows,
      pause,
      direct: true,
      new: { ...device, proxyUrl: await this.#links.new.start() },
      existing: {
        ...device,
        proxyUrl: await this.#links.existing.start(),
        env: { ...device.env, DEVICE_SECRETS: secrets },
      },
    });
    this.#login = login;
    await login.explain(() => login.prepare());
  }

  async play(): Promise<Sample> {
    const login = this.#login!;
    // So that no library starts with a warm connection that another lacks.
    for (const role of ROLES) this.#links[role].closeConnections();
    const spans = await login.explain(() => login.play());
    const connections = ROLES.flatMap((from) =>
      this.#links[from].connections.map((opened, connection) => ({ ...opened, from, connection })),
    );
    const logged = loggedRequests();
    const requests = connections.flatMap(({ port, openedAt, from, connection }) =>
      logged.filter((each) => each.port === port && each.at >= openedAt).map((each) => ({ ...each, from, connection })),
    );
    return { spans, requests, connections };
  }

  [Symbol.dispose](): void {
    this.#login?.[Symbol.dispose]();
    for (const role of ROLES) this.#links[role][Symbol.dispose]();
  }
}
