// The network of one device in the benchmark: a tunnel that delays bytes, and leaves TLS to nginx.
import { createServer } from "node:http";
import { connect, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { isPartOfStack, listen, LOOPBACK } from "../stack/system.ts";

export interface Connection {
  /** The port that nginx logs as its client's. */
  port: number;
  /** In milliseconds since 1970. */
  openedAt: number;
}

export class Link implements Disposable {
  readonly connections: Connection[] = [];
  readonly #roundTripMs: number;
  readonly #sockets: Duplex[] = [];
  readonly #server = createServer();

  constructor(roundTripMs: number) {
    this.#roundTripMs = roundTripMs;
    this.#server.on("connect", ({ url }, device) => this.#tunnel(new URL(`https://${url}`), device));
  }

  /** Returns the URL to give the device as its proxy. */
  async start(): Promise<string> {
    return `http://${LOOPBACK}:${await listen(this.#server)}`;
  }

  /** The answer to `CONNECT` takes a round trip, which stands for TCP's. */
  #tunnel(target: URL, device: Duplex): void {
    if (!isPartOfStack(target)) return void device.destroy();
    const openedAt = Date.now();
    const nginx: Socket = connect({ port: Number(target.port), host: LOOPBACK, noDelay: true }, () => {
      this.connections.push({ port: nginx.localPort!, openedAt });
    });
    this.#sockets.push(device, nginx);
    this.#relay(device, nginx);
    this.#relay(nginx, device);
    this.#after(this.#roundTripMs, () => device.write("HTTP/1.1 200 OK\r\n\r\n"));
  }

  #relay(from: Duplex, to: Duplex): void {
    from.on("data", (bytes) => this.#after(this.#roundTripMs / 2, () => to.write(bytes)));
    from.on("end", () => this.#after(this.#roundTripMs / 2, () => to.end()));
    from.on("error", () => to.destroy());
  }

  #after(milliseconds: number, action: () => void): void {
    if (milliseconds > 0) setTimeout(action, milliseconds);
    else action();
  }

  closeConnections(): void {
    for (const socket of this.#sockets.splice(0)) socket.destroy();
    this.connections.length = 0;
  }

  [Symbol.dispose](): void {
    this.closeConnections();
    this.#server.close();
  }
}
