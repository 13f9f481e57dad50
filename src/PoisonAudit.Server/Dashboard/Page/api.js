// Calls to the server. The token travels in a header, and paths are relative so that a proxy may add a prefix.

const PATIENCE_MS = 20_000;

/** The token and its holder, while signed in. */
let session = null;

const mayAnalyse = () => ["administrator", "analyst"].includes(session?.caller.role);
const mayChange = ({ owner }) => mayAnalyse() && (session.caller.role === "administrator" || owner === session.caller.id);

/** It stands before the # of the address, so a change of project loads the page afresh. */
const namedProject = () => new URLSearchParams(location.search).get("project");

/** A call that failed. Its status is 0 when no answer came. */
class Failure extends Error {
  constructor(status, problem) {
    super(problem?.detail ?? (status ? `The server answered with status ${status}.` : "The server is not answering."));
    this.status = status;
    this.problems = problem?.problems ?? [this.message];
  }

  /** Whether the same call may succeed later. It may even have taken effect. */
  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

/** Gives the answer as `read` says: "json", "text" or "blob". Only the transfer of a file may take long. */
async function call(method, path, { json, file, headers = {}, read = "json", token = session?.token } = {}) {
  const project = session?.caller.project ?? namedProject();
  let response;
  try {
    response = await fetch(path, {
      method,
      headers: {
        ...(token && { Authorization: `Bearer ${token}` }),
        ...(project && { "PoisonAudit-Project": encodeURIComponent(project) }),
        ...(json && { "Content-Type": "application/json" }),
        ...headers,
      },
      body: file ?? (json && JSON.stringify(json)),
      signal: file || read === "blob" ? undefined : AbortSignal.timeout(PATIENCE_MS),
    });
    if (response.ok) {
      return response.status === 204 ? null : await response[read]();
    }
  } catch {
    throw new Failure(0);
  }
  if (response.status === 401 && token === session?.token) {
    signOut("The server no longer accepts your token. It may have been revoked, or have expired.");
  }
  throw new Failure(response.status, await response.json().catch(() => null));
}

const get = (path, read) => call("GET", path, { read });

/** A link cannot carry the token, so the file is fetched first. */
async function download(path, name) {
  const href = URL.createObjectURL(new Blob([await get(path, "blob")], { type: "application/octet-stream" }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENCE_MS);
}

/** The header with which a submission, however often it is sent, makes one job. */
const onceOnly = () => ({ "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") });

/** The browser's storage, by name. Where that is forbidden or full, nothing is remembered. */
const memory = {
  read(storage, key) {
    try {
      return JSON.parse(window[storage].getItem(`poisonaudit.1.${key}`));
    } catch {
      return null;
    }
  },
  write(storage, key, value) {
    try {
      if (value === null) {
        window[storage].removeItem(`poisonaudit.1.${key}`);
      } else {
        window[storage].setItem(`poisonaudit.1.${key}`, JSON.stringify(value));
      }
    } catch {
      // The page works without it, until it is reloaded.
    }
  },
};

