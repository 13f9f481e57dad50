// Signing in, moving between pages, and keeping the open page fresh.

/** The pause between refreshes starts short and doubles, so that a quick job is soon seen to end. */
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 2000;

/**
 * By the first part of the address. `list(query)` and `one(query, id)` open a page: they give a function that fetches
 * what the page needs and returns its content, and that is called at every refresh.
 */
const PAGES = new Map([
  ["jobs", { label: "Jobs", list: jobsPage, one: jobPage }],
  ["registries", { label: "Registries", list: registriesPage, one: registryPage }],
  ["sites", { label: "Sites", list: sitesPage }],
  ["new", { label: "New audit", list: submitPage, offered: mayAnalyse }],
  ["upload", { label: "Upload a batch", list: batchPage, one: batchPage, offered: () => false }],
]);

const [main, nav, account, outage, mishap] =
  ["main", "nav", "#account", "#outage", "#mishap"].map((selector) => document.querySelector(selector));

/** The open page: `draw`, its next `pause`, and `shown`, the time of its content. */
let page = null;
let timer = 0;

/** Counts refreshes, so that the answer to one that was overtaken is dropped. */
let turn = 0;

function textWidth() {
  const { paddingLeft, paddingRight } = getComputedStyle(main);
  return Math.floor(main.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight));
}

function stopRefreshing() {
  clearTimeout(timer);
  return ++turn;
}

/** Focus goes to the title of a new page, or when its element is gone, unless the user has taken it elsewhere. */
function show(content) {
  const focused = main.contains(document.activeElement);
  update(main, content);
  const title = main.querySelector("h1");
  document.title = `${title.textContent} - PoisonAudit`;
  if (focused && !(page.shown && main.contains(document.activeElement))) {
    title.focus({ preventScroll: true });
  }
  page.shown = new Date();
}

async function refresh() {
  const mine = stopRefreshing();
  if (!page || (document.hidden && page.shown)) {
    return;
  }
  let content, failure;
  try {
    content = await page.draw();
  } catch (error) {
    failure = error;
  }
  if (mine !== turn) {
    return;
  }
  update(outage, failure?.passing && el("div.notice",
    el("p", el("b", failure.message), page.shown && [" This page dates from ", time(page.shown), "."], " Still trying."),
    button("Try now", refresh)));
  if (!failure) {
    show(content);
    clearUploads();
  } else if (!failure.passing) {
    show([
      heading(failure.status === 404 ? "Not found" : "This page cannot be shown"),
      el("p", prose(failure.message)),
      el("p", link("jobs", "Go to the jobs")),
    ]);
    return;
  }
  timer = setTimeout(refresh, page.pause);
  page.pause = Math.min(2 * page.pause, LONGEST_PAUSE_MS);
}

/** A click that changes how the page is shown. */
const redrawing = (change) => () => {
  change();
  refresh();
};

/** A click that calls the server. It does not overlap itself, and a failure is shown after the lead. */
function action(lead, work) {
  let busy = false;
  return async () => {
    if (busy) {
      return;
    }
    busy = true;
    update(mishap);
    try {
      await work();
    } catch (failure) {
      update(mishap, session && el("div.notice",
        el("p", el("b", failure.status === 0 ? "No answer came." : lead), " ", prose(failure.message)),
        button("Dismiss", () => update(mishap))));
    }
    busy = false;
    refresh();
  };
}

function navigate() {
  if (!session) {
    return;
  }
  const [, name, id, query] = /^(?:#\/?)?([a-z]*)(?:\/([\w-]+))?(?:\?(.*))?$/.exec(location.hash) ?? [];
  const contributes = contribution(session.caller);
  const current = PAGES.get(contributes ? "upload" : name === "" ? "jobs" : name);
  const open = id ? current?.one : current?.list;
  update(nav, [...PAGES].filter(([, { offered }]) => !contributes && (offered?.() ?? true)).map(([path, entry]) =>
    el("a", { href: `#/${path}`, "aria-current": entry === current && "page" }, entry.label)));
  update(mishap);
  main.replaceChildren(el("p.note", "Loading"));
  main.focus({ preventScroll: true });
  const missing = () => Promise.reject(new Failure(404, { detail: "The dashboard has no such page." }));
  page = { draw: open?.(new URLSearchParams(query), id) ?? missing, pause: FIRST_PAUSE_MS };
  refresh();
}

const READERS = ["administrator", "analyst", "viewer"];

function projectChooser(projects, current) {
  const onchange = ({ target }) => location.assign(`?project=${target.value}#/jobs`);
  return projects.length > 1
    ? el("select", { "aria-label": "Project", onchange },
      projects.map(({ name }) => el("option", { selected: name === current }, name)))
    : current !== "default" && el("b", current);
}

/** The server ends a session that began at the identity provider. A token of its own stays valid. */
function leave() {
  const { token } = session;
  signOut();
  call("DELETE", "dashboard/session", { token }).catch(() => {});
}

async function offerProvider(place) {
  const { url, message } = await call("GET", "dashboard/sign-in", { token: null }).catch((failure) => failure);
  update(place, url
    ? el("div.row", button("Sign in with your organisation", () => leaveForProvider(url), { class: "primary" }))
    : message && note(message));
}

/** Gives the reason if the token cannot be used here. */
async function signIn(token) {
  const refusal = "The server does not accept this token. It may be mistyped, expired or revoked.";
  let caller, projects;
  if (!/^[ -~]+$/.test(token)) {
    return token ? refusal : "Paste your token first.";
  }
  try {
    caller = await call("GET", "v1/whoami", { token });
    ({ projects = [] } = READERS.includes(caller.role) ? await call("GET", "v1/projects", { token }) : {});
  } catch (failure) {
    return failure.status === 401 ? refusal : failure.message;
  }
  if (!READERS.includes(caller.role) && !contribution(caller)) {
    return caller.role === "contributor"
      ? "This contributor's token is for no source of a registry. `poisonaudit registry invite` makes one that is."
      : `A ${caller.role}'s token cannot read this server. Use a viewer's, an analyst's or an administrator's.`;
  }
  session = { token, caller };
  memory.write("sessionStorage", "token", token);
  if (caller.project !== "default") {
    history.replaceState(null, "", `?project=${caller.project}${location.hash}`);
  }

  update(account, projectChooser(projects, caller.project),
    el("span.name", caller.name), el("span", `(${caller.role})`), button("Sign out", leave));
  navigate();
  return null;
}

/** Forgets the token and all that it fetched. The address stays, so signing in leads back to the same page. */
function signOut(reason) {
  stopRefreshing();
  session = page = null;
  memory.write("sessionStorage", "token", null);
  [nav, account, outage, mishap].forEach((part) => update(part));

  // The input has no name, so no submission of the form could put the token in an address.
  const input = el("input", { type: "password", id: "token", autocomplete: "off" });
  const findings = el("div", reason && problems("You are signed out.", [reason]));
  const provider = el("div");
  const onsubmit = async (event) => {
    event.preventDefault();
    const refusal = await signIn(input.value.trim());
    if (refusal) {
      findings.replaceChildren(problems("You are not signed in.", [refusal]));
      input.select();
    }
  };
  main.replaceChildren(el("form.sign-in", { onsubmit },
    el("p.kicker", "Data-poisoning audits"),
    el("h1", "Sign in"),
    findings,
    provider,
    field(input, "Token", prose("An administrator makes one with `poisonaudit token create`. Only this tab keeps it.")),
    el("div.row", el("button.primary", "Sign in"))));
  document.title = "Sign in - PoisonAudit";
  input.focus();
  offerProvider(provider);
}

addEventListener("hashchange", navigate);
addEventListener("resize", fitReport);
document.addEventListener("visibilitychange", refresh);

const returned = await returnFromProvider();
const remembered = returned.secret ?? memory.read("sessionStorage", "token");
const refusal = remembered ? await signIn(remembered) : returned.refusal;
if (!session) {
  signOut(refusal);
}
