// A device on matrix-js-sdk, with the arguments and the line protocol of examples/device.rs.
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { initAsync, QrCodeData } from "@matrix-org/matrix-sdk-crypto-wasm";
import { AutoDiscovery, createClient, type MatrixClient, OAuth2 } from "matrix-js-sdk";
import type { CryptoApi } from "matrix-js-sdk/lib/crypto-api/index.js";
import {
  linkNewDeviceByGeneratingQR,
  MSC4108RendezvousSession,
  MSC4108SecureChannel,
  MSC4108SignInWithQR,
  signInByGeneratingQR,
} from "matrix-js-sdk/lib/rendezvous/index.js";
import { secretStorageCallbacks, setUpHistory } from "./js-sdk-history.ts";

// The SDK logs secrets and session URLs, and to standard output.
console.log = console.info = console.debug = console.trace = () => undefined;

const [role, side, homeserverUrl, ...credentials] = process.argv.slice(2);
const input = createInterface(process.stdin)[Symbol.asyncIterator]();

function say(line: string): void {
  process.stdout.write(`${line}\n`);
}

async function readLine(): Promise<string> {
  const line = await input.next();
  return line.done ? process.exit(0) : line.value;
}

function fail(reason: unknown): never {
  say(`error Failed: ${String(reason)}`);
  process.exit(1);
}

/** The SDK reports some endings only to a listener. */
const { promise: loginFailed, reject: onFailure } = Promise.withResolvers<never>();
loginFailed.catch(() => undefined);

/** Runs the handshake and the check code. A new device learns its server on the way. */
async function connect(client: MatrixClient): Promise<{ flow: MSC4108SignInWithQR; serverName?: string }> {
  say("ready");
  const scanned = await readLine();
  if (side === "show") {
    const generate = role === "new" ? signInByGeneratingQR : linkNewDeviceByGeneratingQR;
    const flow = await generate(client, onFailure, new AbortController().signal);
    say(`qr ${Buffer.from(flow.code!).toString("hex")}`);
    const { serverName } = await flow.negotiateProtocols();
    say("ask");
    if ((await readLine()) !== flow.checkCode) fail("wrong check code");
    return { flow, serverName };
  }
  const code = QrCodeData.fromBytes(Buffer.from(scanned, "hex"));
  const session = new MSC4108RendezvousSession({ url: code.rendezvousUrl!, onFailure });
  const channel = new MSC4108SecureChannel(session, code.publicKey, onFailure);
  const flow = new MSC4108SignInWithQR(channel, true, role === "new" ? undefined : client, onFailure);
  await flow.negotiateProtocols();
  say(`check ${flow.checkCode}`);
  return { flow, serverName: code.serverName };
}

/** The SDK leaves this to the app. Element Web takes a name or a URL. */
async function baseUrlOf(server: string): Promise<string> {
  if (server.includes("://")) return server;
  const baseUrl = (await AutoDiscovery.getRawClientConfig(server))["m.homeserver"]?.base_url;
  return baseUrl ?? fail("the server has no well-known file");
}

async function startCrypto(client: MatrixClient): Promise<CryptoApi> {
  await client.initRustCrypto({ useIndexedDB: false });
  const crypto = client.getCrypto()!;
  // An app's sync loop would send the device's keys. Nothing public says when they are on the server.
  const internals = crypto as unknown as { outgoingRequestsManager: { doProcessOutgoingRequests(): Promise<void> } };
  await internals.outgoingRequestsManager.doProcessOutgoingRequests();
  return crypto;
}

function saveResult(result: object): void {
  const file = process.env.DEVICE_RESULT_FILE;
  if (file) writeFileSync(file, JSON.stringify(result), { mode: 0o600 });
}

async function linkDevice(client: MatrixClient): Promise<void> {
  const { flow } = await connect(client);
  const { verificationUri } = await flow.deviceAuthorizationGrant();
  say(`uri ${verificationUri}`);
  saveResult(await flow.shareSecrets());
}

async function runExistingDevice(): Promise<MatrixClient> {
  const [userId, deviceId, accessToken] = credentials;
  const cryptoCallbacks = secretStorageCallbacks();
  const client = createClient({ baseUrl: homeserverUrl, userId, deviceId, accessToken, cryptoCallbacks });
  const crypto = await startCrypto(client);
  await crypto.bootstrapCrossSigning({ authUploadDeviceSigningKeys: (send) => send(null) });
  if (process.env.DEVICE_BACKUP) await crypto.resetKeyBackup();
  await setUpHistory(client, say);

  await Promise.race([linkDevice(client), loginFailed]).catch((reason: unknown) =>
    process.env.PEER_OUTLIVES_LOGIN ? say(`gave-up ${String(reason)}`) : fail(reason),
  );
  return client;
}

async function runNewDevice(): Promise<MatrixClient> {
  await initAsync();
  const { flow, serverName } = await connect(createClient({ baseUrl: homeserverUrl }));
  const baseUrl = await baseUrlOf(serverName!);
  const metadata = await createClient({ baseUrl }).getAuthMetadata();
  const clientId = await OAuth2.registerClient(metadata, {
    client_uri: "https://example.org/",
    redirect_uris: ["https://example.org/callback"],
  });
  const deviceId = process.env.DEVICE_ID ?? randomBytes(6).toString("hex");
  const { userCode } = await flow.deviceAuthorizationGrant({ metadata, clientId, deviceId });
  say(`user ${userCode}`);
  const accessToken = (await flow.completeLoginOnNewDevice({ clientId }))!.access_token;
  const signIn = async (): Promise<[MatrixClient, CryptoApi]> => {
    const { user_id: userId } = await createClient({ baseUrl, accessToken }).whoami();
    const client = createClient({ baseUrl, userId, deviceId, accessToken });
    return [client, await startCrypto(client)];
  };
  const [{ secrets }, [client, crypto]] = await Promise.all([flow.shareSecrets(), signIn()]);
  await crypto.importSecretsBundle!(secrets!);
  await crypto.crossSignDevice(deviceId);
  const imported: unknown = await crypto.exportSecretsBundle!();
  saveResult({ device_id: deviceId, access_token: accessToken, secrets: imported });
  return client;
}

try {
  const client = await (role === "new" ? Promise.race([runNewDevice(), loginFailed]) : runExistingDevice());
  say("done");
  const [userId, crypto, deviceId] = [client.getSafeUserId(), client.getCrypto()!, await readLine()];
  // For the user's own ID, this fetches all the keys again.
  await crypto.userHasCrossSigningKeys(userId, true);
  const status = await crypto.getDeviceVerificationStatus(userId, deviceId);
  say(`cross-signed ${status?.crossSigningVerified === true}`);
  process.exit(0);
} catch (error) {
  fail(error);
}
