// One device as a child process that speaks the line protocol of examples/device.rs.
import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { CA_FILE } from "../stack/certificates.ts";
import type { Account } from "../stack/homeserver.ts";
import { requiredEnv, scratchDirectory, start } from "../stack/system.ts";

/** "Kotlin" is our library on the JVM, with one of its transports and no SDK. */
export type Library = "matrix-qr-login" | "Kotlin" | "matrix-js-sdk" | "matrix-sdk" | "Trixnity";
export type Role = "new" | "existing";

export interface Secrets {
  cross_signing: { master_key: string; self_signing_key: string; user_signing_key: string };
  backup?: { algorithm: string; key: string; backup_version: string } | null;
}

/** What a device leaves in DEVICE_RESULT_FILE. Only a new one has a token, and matrix-sdk keeps its secrets in. */
export interface DeviceResult {
  device_id?: string;
  access_token?: string;
  secrets?: Secrets;
}

export interface DeviceOptions {
  library: Library;
  role: Role;
  shows: boolean;
  account: Account;
  /** What the device is told of its server, if not the account's base URL. */
  server?: string;
  msc4388?: boolean;
  proxyUrl?: string;
  env?: NodeJS.ProcessEnv;
}

export interface Line {
  word: string;
  value: string;
  /** On the clock of `performance.now()`. */
  at: number;
}

export const NO_KEY = "(no key)";

export class DeviceEnded extends Error {}

const LIFETIME_MS = 360_000;
const QUICK_JVM = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx512m"];
/** A code holds the session's URL. */
const SECRET_LINES = ["qr", "recovery-key"];

function commandOf(library: Library): string[] {
  if (library === "matrix-js-sdk") return [process.execPath, join(import.meta.dirname, "../js-sdk-peer.ts")];
  const jvm = (main: string): string[] => ["java", ...QUICK_JVM, "-cp", requiredEnv("INTEROP_KOTLIN_CLIENT"), main];
  if (library === "Trixnity") return jvm("client.MainKt");
  if (library === "Kotlin") return jvm("client.TransportDeviceKt");
  return [requiredEnv(library === "matrix-sdk" ? "INTEROP_MATRIX_SDK_PEER" : "INTEROP_DEVICE")];
}

/** Each HTTP stack has its own variables for a proxy and a CA. */
export function networkEnv(proxyUrl: string | undefined): NodeJS.ProcessEnv {
  const proxy = { http_proxy: proxyUrl, https_proxy: proxyUrl, all_proxy: undefined, no_proxy: undefined };
  return {
    ...proxy,
    ...Object.fromEntries(Object.entries(proxy).map(([name, value]) => [name.toUpperCase(), value])),
    NODE_USE_ENV_PROXY: "1",
    DEVICE_CA_FILE: CA_FILE,
    NODE_EXTRA_CA_CERTS: CA_FILE,
    SSL_CERT_FILE: CA_FILE,
    SSL_CERT_DIR: undefined,
  };
}

export class Device {
  readonly options: DeviceOptions;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #events = new EventEmitter();
  readonly #lines: Line[] = [];
  readonly #log: string[] = [];
  readonly #startedAt = performance.now();
  readonly #directory = scratchDirectory("device");
  readonly #resultFile = join(this.#directory, "result.json");
  readonly #tokenFile = join(this.#directory, "token");
  #exitCode: number | null | undefined;

  constructor(options: DeviceOptions) {
    this.options = options;
    const { library, role, shows, account, server, msc4388 } = options;
    const [command, ...args] = commandOf(library);
    if (msc4388) args.push("--msc4388");
    args.push(role, shows ? "show" : "scan", server ?? account.homeserver.url);
    if (role === "existing") args.push(account.userId, account.deviceId, account.accessToken);
    this.offerToken(account.accessToken);
    this.#child = start(command, args, {
      ...networkEnv(options.proxyUrl),
      DEVICE_BACKUP: "1",
      PEER_STORE: scratchDirectory("store"),
      DEVICE_RESULT_FILE: this.#resultFile,
      DEVICE_TOKEN_FILE: this.#tokenFile,
      ...options.env,
    });
    setTimeout(() => this.stop(), LIFETIME_MS).unref();
    this.#follow();
  }

  #follow(): void {
    this.#child.stdin.on("error", () => this.note("(no longer reads its input)"));
    createInterface(this.#child.stderr).on("line", (line) => this.note(line));
    createInterface(this.#child.stdout).on("line", (line) => {
      const [word, ...rest] = line.split(" ");
      this.#lines.push({ word, value: rest.join(" "), at: performance.now() });
      this.note(`> ${SECRET_LINES.includes(word) ? word : line}`);
      this.#events.emit("change");
    });
    this.#child.on("close", (code) => {
      this.#exitCode = code;
      this.note(`(exit ${code})`);
      this.#events.emit("change");
    });
  }

  /** Waits for the first line that starts with `word`, or a later one. Index -1 is the latest so far. */
  async line(word: string, index = 0): Promise<Line> {
    for (;;) {
      const line = this.#lines.filter((line) => line.word === word).at(index);
      if (line) return line;
      if (this.#exitCode !== undefined) throw new DeviceEnded(`the ${this.options.role} device did not say "${word}"`);
      await once(this.#events, "change");
    }
  }

  printed(word: string): Line | undefined {
    return this.#lines.find((line) => line.word === word);
  }

  /** Returns the time at which the line was sent. */
  type(line: string): number {
    this.#child.stdin.write(`${line}\n`);
    return performance.now();
  }

  /** Types a command, and waits for the value of the next line that starts with `word`. */
  async ask(command: string, word: string): Promise<string> {
    const earlier = this.#lines.filter((line) => line.word === word).length;
    this.type(command);
    return (await this.line(word, earlier)).value;
  }

  /** Asks an SDK peer for a message, which is `NO_KEY` if it cannot decrypt it in time. `event` is "ROOM EVENT". */
  read(event: string, seconds = 60): Promise<string> {
    return this.ask(`read ${event} ${seconds}`, "body");
  }

  /** The token that the existing device finds when it asks for a fresh one. */
  offerToken(accessToken: string): void {
    writeFileSync(this.#tokenFile, accessToken);
  }

  async exitCode(): Promise<number | null> {
    while (this.#exitCode === undefined) await once(this.#events, "change");
    return this.#exitCode;
  }

  /** "done", the name of the error's case, or "stopped" if it said neither. */
  async ending(): Promise<string> {
    const done = await this.line("done").catch(() => undefined);
    return done?.word ?? this.printed("error")?.value.split(":")[0] ?? "stopped";
  }

  result(): DeviceResult | undefined {
    return existsSync(this.#resultFile)
      ? (JSON.parse(readFileSync(this.#resultFile, "utf8")) as DeviceResult)
      : undefined;
  }

  /** Asks an SDK peer that is done whether its own verification API takes this device for cross-signed. */
  async reportsCrossSigned(deviceId: string): Promise<boolean> {
    return (await this.ask(deviceId, "cross-signed")) === "true";
  }

  /** The `reason` of the error with which examples/device.rs has ended. */
  async reason(): Promise<string | undefined> {
    await this.exitCode();
    return / note reason (\w+)$/m.exec(this.#log.join("\n"))?.[1];
  }

  note(text: string): void {
    this.#log.push(`${((performance.now() - this.#startedAt) / 1000).toFixed(3)} ${text}`);
  }

  transcript(): string {
    return [`--- ${this.options.role} device, ${this.options.library}`, ...this.#log.slice(-60)].join("\n");
  }

  stop(): void {
    this.#child.kill("SIGKILL");
  }
}
