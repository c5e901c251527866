// One login: two devices, their networks, and the person who goes between them.
import type { Account } from "../stack/homeserver.ts";
import { Device, DeviceEnded, type DeviceOptions, type Library, type Line, type Role } from "./device.ts";
import { DeviceProxy, forward, type Outcome, type Reply, type Request } from "./proxy.ts";
import { type DeviceRequest, endpointOf } from "./traffic.ts";

/** Decides what becomes of a request. It may `pass` it, or another, to the server. */
export type Fault = (
  request: DeviceRequest,
  pass: (request: Request) => Promise<Reply>,
  login: Login,
) => Outcome | Promise<Outcome>;

export interface Plan {
  account: Account;
  shows: Role;
  msc4388?: boolean;
  new?: Partial<DeviceOptions>;
  existing?: Partial<DeviceOptions>;
  /** No proxy, and so no record of requests. */
  direct?: boolean;
  fault?: Fault;
  /** A device may steer clear of the fault, so that it never takes effect. */
  faultIsAvoidable?: boolean;
  /** The time that the person takes before each step. */
  pause?: () => Promise<void>;
  /** What the person types, one line each time that the device asks. */
  typing?: (checkCode: string) => string[];
  /** Which of the showing device's codes the person scans, and when. By default the first, at once. */
  scanning?: (showing: Device) => Promise<Line>;
  /** What the person does on the consent page at `uri`. */
  consent?: "approve" | "deny" | "ignore" | ((uri: string, login: Login) => Promise<void>);
}

/** On the clock of `performance.now()`. */
export interface Span {
  from: number;
  to: number;
}

export const OURS: Library = "matrix-qr-login";
export const ROLES: Role[] = ["existing", "new"];

export class Login implements Disposable {
  readonly plan: Plan;
  readonly devices = {} as Record<Role, Device>;
  /** All that the devices sent from the person's first step on. */
  readonly requests: DeviceRequest[] = [];
  /** How many of those the fault changed in any way. */
  spoiled = 0;
  readonly #proxies: DeviceProxy[] = [];
  #started = false;

  constructor(plan: Plan) {
    this.plan = plan;
  }

  /** Starts both devices and waits until they are ready. */
  async prepare(): Promise<void> {
    const { account, shows, msc4388, direct } = this.plan;
    for (const role of ROLES) {
      const proxy = new DeviceProxy((request) => this.#carry({ ...request, from: role }));
      this.#proxies.push(proxy);
      const proxyUrl = direct ? undefined : await proxy.start();
      const options = { library: OURS, role, shows: role === shows, account, msc4388, proxyUrl };
      this.devices[role] = new Device({ ...options, ...this.plan[role] });
    }
    await Promise.all(ROLES.map((role) => this.devices[role].line("ready")));
  }

  async #carry(request: DeviceRequest): Promise<Outcome> {
    if (!this.#started) return forward(request);
    this.requests.push(request);
    let honestReply: Reply | undefined;
    const pass = async (passed: Request): Promise<Reply> => {
      const reply = await forward(passed);
      if (passed === request) honestReply = reply;
      return reply;
    };
    const outcome = await (this.plan.fault ? this.plan.fault(request, pass, this) : pass(request));
    const spoiled = outcome !== honestReply;
    if (spoiled) this.spoiled++;
    const status = typeof outcome === "string" ? outcome : outcome.status;
    if (status !== 304)
      this.devices[request.from].note(`${endpointOf(request)}: ${status}${spoiled ? " (fault)" : ""}`);
    return outcome;
  }

  /** Plays the person to the end, and returns the four spans of library wait. Throws `DeviceEnded` if a device gives up on the way. */
  async play(): Promise<Span[]> {
    const { account, shows, pause, typing = (code) => [code], consent = "approve" } = this.plan;
    const { oauth } = account.homeserver;
    const [showing, scanning] = [this.devices[shows], this.devices[shows === "new" ? "existing" : "new"]];

    await pause?.();
    this.#started = true;
    const startedAt = showing.type("start");
    const qr = await showing.line("qr").catch((error: unknown) => {
      scanning.stop();
      throw error;
    });

    await pause?.();
    const scannedAt = scanning.type(((await this.plan.scanning?.(showing)) ?? qr).value);
    const [check, ask] = await Promise.all([scanning.line("check"), showing.line("ask")]);

    await pause?.();
    let typedAt = 0;
    for (const [attempt, text] of typing(check.value).entries()) {
      await showing.line("ask", attempt);
      typedAt = showing.type(text);
    }
    const uri = await this.devices.existing.line("uri");

    await pause?.();
    if (consent === "approve") await oauth.approve(uri.value, account.localpart);
    if (consent === "deny") await oauth.deny(uri.value);
    if (typeof consent === "function") await consent(uri.value, this);
    const done = await Promise.all([showing.line("done"), scanning.line("done")]);

    return [
      { from: startedAt, to: qr.at },
      { from: scannedAt, to: Math.max(check.at, ask.at) },
      { from: typedAt, to: uri.at },
      { from: oauth.tokenIssuedAt.get(account.localpart)!, to: Math.max(...done.map(({ at }) => at)) },
    ];
  }

  /** Plays the person as far as the devices go, and tells how each ended. */
  async endings(): Promise<Record<Role, string>> {
    await this.play().catch((error: unknown) => {
      if (!(error instanceof DeviceEnded)) throw error;
    });
    return { new: await this.devices.new.ending(), existing: await this.devices.existing.ending() };
  }

  /** Adds both devices' logs to a failure. */
  async explain<Value>(work: () => Promise<Value>): Promise<Value> {
    try {
      return await work();
    } catch (error) {
      const transcripts = Object.values(this.devices).map((device) => device.transcript());
      if (error instanceof Error) error.stack = [error.stack, ...transcripts].join("\n");
      throw error;
    }
  }

  [Symbol.dispose](): void {
    for (const device of Object.values(this.devices)) device.stop();
    for (const proxy of this.#proxies) proxy.stop();
  }
}
