// nginx as the TLS front of a homeserver, and the test CA that vouches for it.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { getCACertificates, setDefaultCACertificates } from "node:tls";
import { LOOPBACK, scratchDirectory, startServer } from "./system.ts";

const directory = scratchDirectory("nginx");
export const CA_FILE = join(directory, "ca.pem");
export const CERTIFICATE_FILE = join(directory, "leaf.pem");
export const KEY_FILE = join(directory, "leaf.key");

/** Each site is served under this path too. */
export const PATH_PREFIX = "/chat";

function issue(name: string, extensions: string[], signer: string[] = []): void {
  const request = `req -x509 -config /dev/null -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2`;
  const files = ["-subj", `/CN=interop ${name}`, "-keyout", `${name}.key`, "-out", `${name}.pem`];
  const args = [...request.split(" "), ...files, ...signer, ...extensions.flatMap((line) => ["-addext", line])];
  execFileSync("openssl", args, { cwd: directory, stdio: "pipe" });
}

function issueCertificates(): void {
  issue("ca", ["basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign"]);
  issue(
    "leaf",
    ["basicConstraints=CA:FALSE", "extendedKeyUsage=serverAuth", `subjectAltName=DNS:localhost,IP:${LOOPBACK}`],
    ["-CA", "ca.pem", "-CAkey", "ca.key"],
  );
  setDefaultCACertificates([...getCACertificates(), readFileSync(CA_FILE, "utf8")]);
}

export interface Site {
  port: number;
  upstreamPort: number;
  gzip?: boolean;
}

function siteConfig({ port, upstreamPort, gzip }: Site): string {
  // With no path after proxy_pass, nginx leaves %2F alone.
  return `
    upstream site${port} { server ${LOOPBACK}:${upstreamPort}; keepalive 32; keepalive_timeout 4s; }
    server {
      listen ${LOOPBACK}:${port} ssl;
      gzip ${gzip ? "on" : "off"};
      location / { proxy_pass http://site${port}; }
      location ${PATH_PREFIX}/ { proxy_pass http://site${port}/; }
    }`;
}

export async function startNginx(sites: Site[]): Promise<void> {
  issueCertificates();
  const temporaryPaths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`);
  const config = `
    daemon off;
    master_process off;
    pid nginx.pid;
    events { worker_connections 1024; }
    http {
      access_log off;
      ${temporaryPaths.join(" ")}
      ssl_protocols TLSv1.2 TLSv1.3;
      ssl_certificate ${CERTIFICATE_FILE};
      ssl_certificate_key ${KEY_FILE};
      gzip_types text/plain application/json;
      gzip_min_length 1;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      proxy_set_header Host $http_host;
      ${sites.map(siteConfig).join("")}
    }`;
  writeFileSync(join(directory, "nginx.conf"), config);
  const args = ["-p", directory, "-c", "nginx.conf", "-e", "stderr"];
  await startServer("nginx", args, `https://localhost:${sites[0].port}/`);
}
