// nginx as the TLS front of a homeserver.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Certificate, TRUSTED } from "./certificates.ts";
import { LOOPBACK, scratchDirectory, startServer } from "./system.ts";

/** Each site is served under this path too. */
export const PATH_PREFIX = "/chat";

export interface Site {
  port: number;
  upstreamPort: number;
  gzip?: boolean;
  certificate?: Certificate;
}

export interface LoggedRequest {
  /** The client's. */
  port: number;
  /** When it arrived, in milliseconds since 1970. */
  at: number;
  tookMs: number;
  status: string;
  /** The method and the path, less the rendezvous session's ID. */
  endpoint: string;
}

const ACCESS_LOG = join(scratchDirectory("nginx-log"), "access.log");

export function loggedRequests(): LoggedRequest[] {
  const lines = readFileSync(ACCESS_LOG, "utf8").split("\n").slice(0, -1);
  return lines.map((line) => {
    const [port, endedAt, took, status, method, path] = line.split(" ");
    const tookMs = Math.round(Number(took) * 1000);
    const endpoint = `${method} ${path.replace(/\/rendezvous\/.+/, "/rendezvous/ID")}`;
    return { port: Number(port), at: Number(endedAt) * 1000 - tookMs, tookMs, status, endpoint };
  });
}

function siteConfig({ port, upstreamPort, gzip, certificate = TRUSTED }: Site): string {
  // With no path after proxy_pass, nginx leaves %2F alone.
  return `
    upstream site${port} { server ${LOOPBACK}:${upstreamPort}; keepalive 32; keepalive_timeout 4s; }
    server {
      listen ${LOOPBACK}:${port} ssl;
      ssl_certificate ${certificate.file};
      ssl_certificate_key ${certificate.keyFile};
      gzip ${gzip ? "on" : "off"};
      location / { proxy_pass http://site${port}; }
      location ${PATH_PREFIX}/ { proxy_pass http://site${port}/; }
    }`;
}

export async function startNginx(sites: Site[]): Promise<void> {
  const directory = scratchDirectory("nginx");
  const temporaryPaths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`);
  const config = `
    daemon off;
    master_process off;
    pid nginx.pid;
    events { worker_connections 1024; }
    http {
      log_format timing '$remote_port $msec $request_time $status $request_method $uri';
      access_log ${ACCESS_LOG} timing;
      ${temporaryPaths.join(" ")}
      ssl_protocols TLSv1.2 TLSv1.3;
      gzip_types text/plain application/json;
      gzip_min_length 1;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      proxy_set_header Host $http_host;
      ${sites.map(siteConfig).join("")}
    }`;
  writeFileSync(join(directory, "nginx.conf"), config);
  const args = ["-p", directory, "-c", "nginx.conf", "-e", "stderr"];
  // It answers plain HTTP with a 400, whatever its certificate.
  await startServer("nginx", args, `http://${LOOPBACK}:${sites[0].port}/`);
}
