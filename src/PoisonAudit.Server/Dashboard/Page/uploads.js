// Uploaded tables hold people's records, so each is deleted once its job has ended. The browser remembers their ids,
// and a later visit with the same token finishes what a closed tab left.

/** How long an upload with no known job is left to the tab that may still be submitting it. */
const UNCLAIMED_MS = 3_600_000;

const uploader = ({ id, project }) => (project === "default" ? id : `${id}.${project}`);

const knownUploads = (owner) => memory.read("localStorage", `uploads.${owner}`) ?? {};

/** Notes what an upload waits for, `{job}` or `{until}`, or forgets it when given nothing. */
function noteUpload(owner, id, wait) {
  const known = JSON.stringify({ ...knownUploads(owner), [id]: wait });
  memory.write("localStorage", `uploads.${owner}`, known === "{}" ? null : JSON.parse(known));
}

async function upload(file) {
  const owner = uploader(session.caller);
  const { id } = await call("POST", `v1/uploads?name=${encodeURIComponent(file.name)}`, { file })
    .catch(async (failure) => {
      // A server hangs up on a body that is too large, and a browser that is still sending may miss the reason.
      const detail = `The upload of ${file.name} was cut off. It may be larger than the server takes (--max-upload-mib).`;
      throw failure.status === 0 && await get("v1/whoami") ? new Failure(413, { detail }) : failure;
    });
  noteUpload(owner, id, { until: Date.now() + UNCLAIMED_MS });
  return id;
}

let clearing = false;

/** Whatever fails here is tried again after the next refresh. */
async function clearUploads() {
  if (clearing || !session) {
    return;
  }
  clearing = true;
  const { token, caller } = session;
  const unlessGone = (method, path) =>
    call(method, path, { token }).catch((failure) => (failure.status === 404 ? null : Promise.reject(failure)));
  await Promise.allSettled(Object.entries(knownUploads(uploader(caller))).map(async ([id, { job, until }]) => {
    if (job ? !isOpen(await unlessGone("GET", `v1/jobs/${job}`)) : until <= Date.now()) {
      await unlessGone("DELETE", `v1/uploads/${id}`);
      noteUpload(uploader(caller), id);
    }
  }));
  clearing = false;
}

