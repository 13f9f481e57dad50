// A real OpenID Connect provider on a free loopback port: node provider.mjs PATH_OF_OIDC_PROVIDER
// Any password signs in. A login name lists its own roles, between commas, and a script asks for its own claims.
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { pathToFileURL } from "node:url";

const { default: Provider } = await import(pathToFileURL(process.argv[2]));
const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${server.address().port}`;
const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });

const provider = new Provider(issuer, {
  jwks: { keys: [{ ...key, kid: "only" }] },
  clients: [
    // A native client may come back to any port of its loopback address.
    {
      client_id: "dashboard",
      client_secret: "a s&cret:+",
      application_type: "native",
      redirect_uris: ["http://127.0.0.1/"],
    },
    { client_id: "script", client_secret: "script", grant_types: ["client_credentials"], response_types: [] },
  ],
  pkce: { required: () => true },
  conformIdTokenClaims: false,
  claims: { openid: ["sub"], profile: ["name", "roles"] },
  findAccount: (_, login) => ({
    accountId: login,
    claims: () => ({ sub: login, name: "Signed-in tester", roles: login.split(",") }),
  }),
  features: {
    clientCredentials: { enabled: true },
    resourceIndicators: { getResourceServerInfo: () => ({ scope: "", accessTokenFormat: "jwt" }) },
  },
  formats: {
    customizers: { jwt: ({ request }, _, jwt) => Object.assign(jwt.payload, JSON.parse(request.query.claims ?? "{}")) },
  },
});
server.on("request", provider.callback());
console.log(`Issuer ${issuer}`);
