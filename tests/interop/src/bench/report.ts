// The benchmark's output, in Markdown.
import type { Span } from "../driver/login.ts";
import type { Sample } from "./timed-login.ts";

export const SPAN_TITLES = ["Start to code", "Scan to check code", "Typed to browser", "Token to done"];

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

export function lengthOf({ from, to }: Span): number {
  return to - from;
}

export function row(...cells: (string | number)[]): string {
  return `| ${cells.map((cell) => (typeof cell === "number" ? Math.round(cell) : cell)).join(" | ")} |`;
}

export function heading(...titles: string[]): string {
  return `${row(...titles)}\n|${"---|".repeat(titles.length)}`;
}

/** For each span: when each connection was begun, and when each request reached nginx. */
export function trace({ spans, requests, connections }: Sample): string {
  const events = [
    ...connections.map((each) => ({ ...each, at: each.openedAt, what: "connects" })),
    ...requests.map((each) => ({ ...each, what: `${each.endpoint}: ${each.status} in ${each.tookMs} ms` })),
  ].sort((a, b) => a.at - b.at);
  const linesOf = (span: Span, index: number): string[] => [
    `${SPAN_TITLES[index]}: ${Math.round(lengthOf(span))} ms`,
    ...events
      .map((event) => ({ ...event, at: event.at - performance.timeOrigin }))
      .filter(({ at }) => at >= span.from - 1 && at <= span.to)
      .map(
        ({ at, from, connection, what }) => `${(at - span.from).toFixed(0).padStart(6)} ${from} #${connection} ${what}`,
      ),
  ];
  return spans.flatMap(linesOf).join("\n");
}
