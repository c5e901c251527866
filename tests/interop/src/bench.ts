// Measures library wait for each library against itself, and prints it as Markdown. See docs/interop.md.
import { randomInt } from "node:crypto";
import { availableParallelism, cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Library, Role } from "./driver/device.ts";
import { Login, OURS, ROLES, type Spans } from "./driver/login.ts";
import { isRendezvous } from "./driver/traffic.ts";
import { Homeserver } from "./stack/homeserver.ts";

const LOGINS = Number(process.argv[2] ?? 15);
const OVERLAP = 5;
const PEERS: Library[] = ["matrix-js-sdk", "matrix-sdk"];

/** The round trips that no client can avoid in each span. docs/interop.md derives them. */
const FORCED_ROUND_TRIPS: Record<Role, Spans> = { existing: [3, 5, 2, 5.5], new: [3, 5, 8, 5.5] };

interface Setting {
  shows: Role;
  roundTripMs: number;
}

interface Sample {
  spans: Spans;
  requests: number;
  rendezvousPerSecond: number;
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

function row(...cells: (string | number)[]): string {
  return `| ${cells.map((cell) => (typeof cell === "number" ? Math.round(cell) : cell)).join(" | ")} |`;
}

function heading(...titles: string[]): string {
  return `${row(...titles)}\n|${"---|".repeat(titles.length)}`;
}

async function sample(login: Login): Promise<Sample> {
  // So that no library starts with a warm connection that another lacks.
  login.closeConnections();
  const { spans, duration } = await login.explain(() => login.play());
  const rendezvousPerSecond = (login.requests.filter(isRendezvous).length * 1000) / duration;
  return { spans, requests: login.requests.length, rendezvousPerSecond };
}

/** All the devices of a batch start first, so that no process's start-up takes time from a login. */
async function measure(server: Homeserver, library: Library, setting: Setting): Promise<Sample[]> {
  const samples: Sample[] = [];
  const pause = (): Promise<void> => sleep(randomInt(2000, 3001));
  while (samples.length < LOGINS) {
    using batch = new DisposableStack();
    const logins: Login[] = [];
    while (logins.length < Math.min(OVERLAP, LOGINS - samples.length)) {
      const account = await server.createAccount();
      logins.push(batch.use(new Login({ account, ...setting, pause, new: { library }, existing: { library } })));
    }
    await Promise.all(logins.map((login) => login.explain(() => login.prepare())));
    samples.push(...(await Promise.all(logins.map(sample))));
  }
  return samples;
}

/** Prints a row for each library, and returns how ours compares. */
async function compare(server: Homeserver, setting: Setting): Promise<string> {
  const { shows, roundTripMs } = setting;
  const label = [roundTripMs ? `+${roundTripMs} ms` : "loopback", shows];
  const waits: number[] = [];
  for (const library of [OURS, ...PEERS]) {
    const samples = await measure(server, library, setting);
    const medianOf = (figure: (sample: Sample) => number): number => median(samples.map(figure));
    const wait = medianOf(({ spans }) => sum(spans));
    const spans = samples[0].spans.map((_, index) => medianOf(({ spans }) => spans[index]));
    const requests = medianOf(({ requests }) => requests);
    const rate = medianOf(({ rendezvousPerSecond }) => rendezvousPerSecond);
    console.log(row(...label, library, wait, ...spans, requests, rate.toFixed(1)));
    waits.push(wait);
  }
  const [ours, ...peers] = waits;
  const forced = FORCED_ROUND_TRIPS[shows].map((count) => count * roundTripMs);
  if (roundTripMs) console.log(row(...label, "(forced round trips)", sum(forced), ...forced, "", ""));
  const againstForced = roundTripMs ? (ours / sum(forced)).toFixed(2) : "";
  return row(...label, (Math.min(...peers) / ours).toFixed(1), String(sum(FORCED_ROUND_TRIPS[shows])), againstForced);
}

if (!Number.isInteger(LOGINS) || LOGINS < 1) throw new Error("the number of logins must be a whole number above 0");
const server = await Homeserver.startBehindNginx();
console.log(`Medians of ${LOGINS} logins, in ms, on ${availableParallelism()} cores of ${cpus()[0].model}.\n`);
const spanTitles = ["Start to code", "Scan to check code", "Typed to browser", "Token to done"];
console.log(heading("Network", "Shows", "Library", "Library wait", ...spanTitles, "Requests", "Rendezvous requests/s"));
const comparisons: string[] = [];
for (const roundTripMs of [0, 100]) {
  for (const shows of ROLES) comparisons.push(await compare(server, { shows, roundTripMs }));
}
console.log(`\n${heading("Network", "Shows", "Faster peer ÷ ours", "Forced round trips", "Ours ÷ forced")}`);
console.log(comparisons.join("\n"));
process.exit(0);
