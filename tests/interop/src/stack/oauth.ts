// oidc-provider in the place of Matrix Authentication Service, which no package registry carries.
import { generateKeyPairSync, randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider, { type Configuration, type DeviceCode, type KoaContextWithOIDC } from "oidc-provider";
import type { Synapse } from "./synapse.ts";
import { KEEP_IDLE_CONNECTIONS, listen } from "./system.ts";

const RESOURCE = "urn:matrix:homeserver";
const EXISTING_CLIENT = "existing-devices";
const TOKEN_SECONDS = 300;
const DEVICE_SCOPE = /urn:matrix:(?:org\.matrix\.msc2967\.)?client:device:(\S+)/;

/** The grant for a device with this ID lapses before anyone can approve it. */
export const SHORT_GRANT_DEVICE_ID = "SHORTGRANT";

function deviceIdIn(scope: unknown): string | undefined {
  return DEVICE_SCOPE.exec(String(scope))?.[1];
}

function configuration(issuer: string): Configuration {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return {
    jwks: { keys: [privateKey.export({ format: "jwk" })] },
    cookies: { keys: [randomBytes(16).toString("hex")] },
    clients: [{ client_id: EXISTING_CLIENT, token_endpoint_auth_method: "none" }],
    clientDefaults: { grant_types: [], response_types: [], id_token_signed_response_alg: "ES256" },
    discovery: { account_management_uri: `${issuer}/account` },
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    issueRefreshToken: () => true,
    ttl: {
      AccessToken: TOKEN_SECONDS,
      Grant: 3600,
      IdToken: 300,
      RefreshToken: 3600,
      DeviceCode: (context) => (deviceIdIn(context?.oidc.params?.scope) === SHORT_GRANT_DEVICE_ID ? 4 : 600),
    },
    features: {
      devInteractions: { enabled: false },
      deviceFlow: { enabled: true },
      registration: { enabled: true, issueRegistrationAccessToken: false },
      revocation: { enabled: true, allowedPolicy: (_, client, token) => token.clientId === client.clientId },
      // A scope that names a device cannot be listed beforehand, so the resource takes whatever is asked for.
      resourceIndicators: {
        defaultResource: () => RESOURCE,
        useGrantedResource: () => true,
        getResourceServerInfo: ({ oidc }) => ({
          scope: (oidc.params?.scope ?? oidc.entities.DeviceCode?.scope ?? oidc.entities.RefreshToken?.scope) as string,
        }),
      },
    },
  };
}

export class OAuthServer {
  /** When each user's new device got its token, on the clock of `performance.now()`. */
  readonly tokenIssuedAt = new Map<string, number>();
  /** The access tokens that each user's new device got, in order. */
  readonly tokens = new Map<string, string[]>();
  readonly #provider: Provider;
  readonly #synapse: Synapse;

  constructor(issuer: string, synapse: Synapse) {
    this.#synapse = synapse;
    this.#provider = new Provider(issuer, configuration(issuer));
    this.#provider.proxy = true;
    this.#provider.on("server_error", (_, error) => console.error(error));
    const { host, protocol } = new URL(issuer);
    this.#provider.use(async (context, next) => {
      if (context.path === "/oauth2/introspect") {
        context.body = await this.#introspect(new URLSearchParams(await text(context.req)).get("token") ?? "");
        return;
      }
      // Synapse fetches the metadata over plain HTTP, and passes on the URLs in it as they are.
      Object.assign(context.req.headers, { "x-forwarded-host": host, "x-forwarded-proto": protocol.slice(0, -1) });
      await next();
      const { AccessToken: token, RefreshToken: refreshToken } =
        (context as Partial<KoaContextWithOIDC>).oidc?.entities ?? {};
      const revoked = context.path === "/token/revocation" && (token ?? refreshToken);
      // Synapse caches what it knows of a token, and refuses it at once only if its device is gone.
      if (revoked) {
        await synapse.provision("delete_device", {
          localpart: revoked.accountId,
          device_id: deviceIdIn(revoked.scope),
        });
      }
      if (context.path === "/token" && token) {
        await this.#createDevice(token.accountId, deviceIdIn(token.scope));
        this.tokenIssuedAt.set(token.accountId, performance.now());
        const { access_token: issued } = context.body as { access_token: string };
        this.tokens.set(token.accountId, [...(this.tokens.get(token.accountId) ?? []), issued]);
      }
    });
  }

  async start(port: number): Promise<void> {
    const handle = this.#provider.callback();
    const server = createServer(KEEP_IDLE_CONNECTIONS, (request, response) => void handle(request, response));
    await listen(server, port);
  }

  /** An access token for a device that signed in some other way. */
  async signIn(localpart: string, deviceId: string): Promise<string> {
    const { AccessToken, Client } = this.#provider;
    const scope = `urn:matrix:client:api:* urn:matrix:client:device:${deviceId}`;
    const client = (await Client.find(EXISTING_CLIENT))!;
    const grantId = await this.#grant(localpart, EXISTING_CLIENT, scope);
    await this.#createDevice(localpart, deviceId);
    return new AccessToken({ accountId: localpart, client, grantId, gty: "authorization_code", scope }).save();
  }

  /** Does what the consent page at `uri` does when this user approves. */
  async approve(uri: string, localpart: string): Promise<void> {
    const code = await this.#deviceCode(uri);
    const scope = code.params?.scope as string;
    const grantId = await this.#grant(localpart, code.clientId!, scope);
    await Object.assign(code, { accountId: localpart, grantId, scope, resource: RESOURCE }).save();
  }

  async deny(uri: string): Promise<void> {
    await Object.assign(await this.#deviceCode(uri), { error: "access_denied" }).save();
  }

  async isActive(accessToken: string): Promise<boolean> {
    return (await this.#provider.AccessToken.find(accessToken)) !== undefined;
  }

  /** Ends the token early. Synapse notices within two minutes, and the device only from a 401. */
  async expire(accessToken: string): Promise<void> {
    await (await this.#provider.AccessToken.find(accessToken))!.destroy();
  }

  async #deviceCode(uri: string): Promise<DeviceCode> {
    const userCode = new URL(uri).searchParams.get("user_code")?.replaceAll("-", "");
    const code = await this.#provider.DeviceCode.findByUserCode(userCode ?? "");
    if (!code) throw new Error("the browser URL names no pending grant");
    return code;
  }

  #grant(accountId: string, clientId: string, scope: string): Promise<string> {
    const grant = new this.#provider.Grant({ accountId, clientId });
    grant.addResourceScope(RESOURCE, scope);
    return grant.save();
  }

  #createDevice(localpart: string, deviceId: string | undefined): Promise<void> {
    return this.#synapse.provision("upsert_device", { localpart, device_id: deviceId });
  }

  async #introspect(accessToken: string): Promise<object> {
    const token = await this.#provider.AccessToken.find(accessToken);
    // Synapse caches the answer for two minutes, but heeds `expires_in`.
    return token
      ? { active: true, scope: token.scope, username: token.accountId, expires_in: token.remainingTTL }
      : { active: false };
  }
}
