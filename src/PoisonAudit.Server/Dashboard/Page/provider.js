// Signing in at the identity provider, by the authorisation code flow with PKCE. The server redeems the code.
/* global call, memory */
/* exported leaveForProvider, returnFromProvider */

const base64url = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

const randomText = () => base64url(crypto.getRandomValues(new Uint8Array(32)));

const redirectUri = () => location.origin + location.pathname;

async function leaveForProvider(authorisationUrl) {
  const pending = { state: randomText(), verifier: randomText(), address: location.search + location.hash };
  const challenge = base64url(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(pending.verifier)));
  const url = new URL(authorisationUrl);
  Object.entries({
    redirect_uri: redirectUri(),
    state: pending.state,
    nonce: challenge,
    code_challenge: challenge,
    code_challenge_method: "S256",
  }).forEach(([name, value]) => url.searchParams.set(name, value));
  memory.write("sessionStorage", "pending", pending);
  location.assign(url);
}

/** If the provider has just sent the tab back, gives `{secret}` or `{refusal}`, and restores the tab's address. */
async function returnFromProvider() {
  const answer = new URLSearchParams(location.search);
  if (!answer.has("state")) {
    return {};
  }

  const pending = memory.read("sessionStorage", "pending");
  memory.write("sessionStorage", "pending", null);
  history.replaceState(null, "", redirectUri() + (pending?.address ?? ""));
  if (answer.get("state") !== pending?.state) {
    return { refusal: "That sign-in was not started in this tab. Sign in again." };
  }

  if (!answer.has("code")) {
    return { refusal: `The identity provider did not sign you in (${answer.get("error")}).` };
  }

  const json = { code: answer.get("code"), verifier: pending.verifier, redirect_uri: redirectUri() };
  return call("POST", "dashboard/session", { json, token: null }).catch((failure) => ({ refusal: failure.message }));
}
