// The network of one device: an HTTP proxy that sees inside the stack's TLS, and can spoil what passes.
import { readFileSync } from "node:fs";
import http, { type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import https from "node:https";
import type { Server, Socket } from "node:net";
import { buffer } from "node:stream/consumers";
import { TLSSocket } from "node:tls";
import { TRUSTED } from "../stack/certificates.ts";
import { isPartOfStack, listen, LOOPBACK } from "../stack/system.ts";

export interface Request {
  method: string;
  url: URL;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** What the device gets: a reply, a broken connection, or silence. */
export type Outcome = Reply | "reset" | "hang";

function endToEndHeaders({ headers, body }: Request | Reply): IncomingHttpHeaders {
  const hopByHop = ["connection", "keep-alive", "proxy-connection", "transfer-encoding"];
  const kept = Object.entries(headers).filter(([name, value]) => value !== undefined && !hopByHop.includes(name));
  return { ...Object.fromEntries(kept), ...(body.length > 0 && { "content-length": String(body.length) }) };
}

export async function forward(request: Request): Promise<Reply> {
  const { method, url, body } = request;
  if (!isPartOfStack(url)) throw new Error(`${url.host} is not part of the stack`);
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const client = url.protocol === "https:" ? https : http;
    client
      .request(url, { method, headers: endToEndHeaders(request), family: 4 }, resolve)
      .on("error", reject)
      .end(body);
  });
  return { status: response.statusCode!, headers: response.headers, body: await buffer(response) };
}

export class DeviceProxy {
  readonly #handle: (request: Request) => Promise<Outcome>;
  readonly #sockets = new Set<Socket>();
  #server: Server | undefined;

  constructor(handle: (request: Request) => Promise<Outcome>) {
    this.#handle = handle;
  }

  /** Returns the proxy's URL. */
  async start(): Promise<string> {
    // nginx keeps an idle connection for as long.
    const options = { keepAliveTimeout: 75_000 };
    const serve = (request: IncomingMessage, response: ServerResponse): void => void this.#serve(request, response);
    const tls = { ...options, cert: readFileSync(TRUSTED.file), key: readFileSync(TRUSTED.keyFile) };
    const insideTunnel = https.createServer(tls, serve);
    const proxy = http.createServer(options, serve);
    proxy.on("connection", (socket) => this.#sockets.add(socket));
    proxy.on("connect", (_, socket) => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      insideTunnel.emit("connection", socket);
    });
    this.#server = proxy;
    return `http://${LOOPBACK}:${await listen(proxy)}`;
  }

  async #serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = "", url = "", headers, socket } = incoming;
    const outcome = await buffer(incoming)
      .then((body) => {
        const target = new URL(socket instanceof TLSSocket ? `https://${headers.host}${url}` : url);
        return this.#handle({ method, url: target, headers, body });
      })
      .catch(() => "reset" as const);
    if (outcome === "reset") socket.destroy();
    else if (outcome !== "hang") response.writeHead(outcome.status, endToEndHeaders(outcome)).end(outcome.body);
  }

  stop(): void {
    for (const socket of this.#sockets) socket.destroy();
    this.#server?.close();
  }
}
