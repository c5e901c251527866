// The HTTP API with which a test in another language gets matrix-js-sdk as its existing device.
import { createServer, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { Device } from "./driver/device.ts";
import type { Homeserver } from "./stack/homeserver.ts";
import { KEEP_IDLE_CONNECTIONS, listen, LOOPBACK } from "./stack/system.ts";

type Fields = Record<string, string | number | boolean>;

async function showCode(device: Device): Promise<Fields> {
  await device.line("ready");
  device.type("start");
  return { user_id: device.options.account.userId, qr_hex: (await device.line("qr")).value };
}

async function typeCodeAndApprove(device: Device, checkCode: string): Promise<Fields> {
  const { homeserver, localpart } = device.options.account;
  await device.line("ask");
  device.type(checkCode);
  await homeserver.oauth.approve((await device.line("uri")).value, localpart);
  return { approved: true };
}

async function verdict(device: Device, deviceId: string): Promise<Fields> {
  await device.line("done");
  const backup = device.result()!.secrets!.backup!;
  const crossSigned = await device.reportsCrossSigned(deviceId);
  return { cross_signed: crossSigned, backup_key: backup.key, backup_version: backup.backup_version };
}

export async function startControl(homeserver: Homeserver): Promise<string> {
  const devices: Device[] = [];

  async function answer(request: IncomingMessage): Promise<Fields> {
    const route = /^POST \/logins(?:\/(\d+)\/(check-code|verdict))?$/.exec(`${request.method} ${request.url}`);
    if (!route) throw new Error("no such call: see tests/interop/README.md");
    const [, id, step] = route;
    const body = (await text(request)).trim();
    if (!step) {
      const account = await homeserver.createAccount();
      const device = new Device({ library: "matrix-js-sdk", role: "existing", shows: true, account });
      return { id: devices.push(device) - 1, ...(await explained(device, showCode(device))) };
    }
    const device = devices.at(Number(id));
    if (!device) throw new Error("no such login");
    return explained(device, (step === "verdict" ? verdict : typeCodeAndApprove)(device, body));
  }

  const server = createServer(KEEP_IDLE_CONNECTIONS, (request, response) => {
    response.setHeader("content-type", "text/plain");
    answer(request).then(
      (fields) => response.end(Object.entries(fields).reduce((all, [key, value]) => `${all}${key}=${value}\n`, "")),
      (error) => response.writeHead(500).end(`${String(error)}\n`),
    );
  });
  return `http://${LOOPBACK}:${await listen(server)}`;
}

function explained(device: Device, step: Promise<Fields>): Promise<Fields> {
  return step.catch((error: Error) => Promise.reject(new Error(`${error.message}\n${device.transcript()}`)));
}
