// Measures library wait for each library against itself, and prints it as Markdown. See ../README.md.
import { availableParallelism, cpus } from "node:os";
import { heading, lengthOf, median, row, SPAN_TITLES, sum, trace } from "./bench/report.ts";
import { type Sample, type Setting, TimedLogin } from "./bench/timed-login.ts";
import type { Role } from "./driver/device.ts";
import { OURS, ROLES } from "./driver/login.ts";
import { Homeserver } from "./stack/homeserver.ts";

const LOGINS = Number(process.argv[2] ?? 15);
const ROWS = new RegExp(process.env.BENCH_ROWS ?? "");
const OVERLAP = 5;
const ROUND_TRIP_MS = 100;

/** The round trips that no client can avoid in each span. ../README.md derives them. */
const FORCED_ROUND_TRIPS: Record<Role, number[]> = { existing: [3, 5, 2, 5.5], new: [3, 5, 8, 5.5] };

/** Each is compared with the first of its group. */
type Group = Record<string, Setting["device"]>;

const LIBRARIES: Group = {
  "built-in": { library: OURS },
  "matrix-js-sdk": { library: "matrix-js-sdk" },
  "matrix-sdk": { library: "matrix-sdk" },
};
/** All renew their code, as `QrLogin` does. They can differ only in round trips, which loopback does not show. */
const TRANSPORTS: Group = {
  "built-in, renewing": { library: OURS, env: { DEVICE_RENEW: "1" } },
  "HttpUrlConnection, renewing": { library: "Kotlin", env: { PEER_TRANSPORT: "HttpUrlConnection" } },
  "OkHttp, renewing": { library: "Kotlin", env: { PEER_TRANSPORT: "OkHttp" } },
};

/** All the devices of a batch start first, so that no process's start-up takes time from a login. */
async function measure(server: Homeserver, setting: Setting): Promise<Sample[]> {
  const samples: Sample[] = [];
  while (samples.length < LOGINS) {
    using batch = new DisposableStack();
    const length = Math.min(OVERLAP, LOGINS - samples.length);
    const logins = Array.from({ length }, () => batch.use(new TimedLogin(setting)));
    await Promise.all(logins.map((login) => login.prepare(server)));
    samples.push(...(await Promise.all(logins.map((login) => login.play()))));
  }
  return samples;
}

async function compare(server: Homeserver, group: Group, shows: Role, roundTripMs: number): Promise<void> {
  const label = [roundTripMs ? `+${roundTripMs} ms` : "loopback", shows];
  let builtInWait: number | undefined;
  for (const [index, [name, device]] of Object.entries(group).entries()) {
    if (!ROWS.test([...label, name].join(" "))) continue;
    const samples = await measure(server, { device, shows, roundTripMs });
    const medianOf = (figure: (sample: Sample) => number): number => median(samples.map(figure));
    const wait = medianOf(({ spans }) => sum(spans.map(lengthOf)));
    if (index === 0) builtInWait = wait;
    const spans = SPAN_TITLES.map((_, index) => medianOf(({ spans }) => lengthOf(spans[index])));
    const counts = [medianOf(({ requests }) => requests.length), medianOf(({ connections }) => connections.length)];
    console.log(row(...label, name, wait, builtInWait ? (wait / builtInWait).toFixed(2) : "", ...spans, ...counts));
    if (process.env.BENCH_TRACE) console.error(samples.map(trace).join("\n\n"));
  }
}

if (!Number.isInteger(LOGINS) || LOGINS < 1) throw new Error("the number of logins must be a whole number above 0");
const server = await Homeserver.startBehindNginx();
console.log(`Medians of ${LOGINS} logins, in ms, on ${availableParallelism()} cores of ${cpus()[0].model}.\n`);
console.log(heading("Network", "Shows", "Client", "Wait", "÷ built-in", ...SPAN_TITLES, "Requests", "Connections"));
for (const shows of ROLES) await compare(server, LIBRARIES, shows, 0);
for (const shows of ROLES) {
  for (const group of [LIBRARIES, TRANSPORTS]) await compare(server, group, shows, ROUND_TRIP_MS);
  const forced = FORCED_ROUND_TRIPS[shows].map((count) => count * ROUND_TRIP_MS);
  const label = [`+${ROUND_TRIP_MS} ms`, shows, "(forced)"];
  if (ROWS.test(label.join(" "))) console.log(row(...label, sum(forced), "", ...forced, "", ""));
}
process.exit(0);
