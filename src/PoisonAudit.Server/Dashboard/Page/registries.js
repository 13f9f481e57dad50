// The list of registries, and one registry. The server words and draws the latter: see RegistrySheet.

const SHORT_TABLE = 8;

/** Writes a registry's effects to three digits of its standard error, as its own page does. */
function effectWriter({ interval, fixed_estimate: fixed }) {
  const scale = Math.max(interval ? (interval[1] - interval[0]) / 3.92 : 0, Math.abs(fixed) / 1000) || 0.1;
  const places = Math.max(0, 2 - Math.floor(Math.log10(scale)));
  const digits = places > 6
    ? { notation: "scientific", maximumSignificantDigits: 3 }
    : { minimumFractionDigits: places, maximumFractionDigits: places };
  return (value, signDisplay = "negative") => value.toLocaleString("en-US", { ...digits, signDisplay });
}

/** Supplied predictions cannot be refitted, and only they have no first-order measure. */
const isSupplied = ({ movement }) => movement.first_order === undefined;

const marginWords = (margin) =>
  (!margin ? "not known" : margin.records === null ? "out of reach" : count(margin.records, "record"));

/** What a reader of the list must not miss. */
const registryMarks = ({ reversed, unusual_sources: unusual, held_rows: held }, firing) => el("span.marks",
  reversed && state("bad", "Decision reversed"),
  firing.length > 0 && state("bad", firingWords(firing)),
  unusual > 0 && state("busy", "Unusual rows to look at"),
  held > 0 && state("idle", `${count(held, "row")} held`));

function registryRow({ name, latest, error, firing }) {
  const title = link(`registries/${name}`, name);
  if (!latest) {
    return { key: name, cells: [[title, el("span.note", error ?? "Being computed")], "-", "-", "-", "-"] };
  }
  const write = effectWriter(latest);
  const { interval, movement } = latest;
  return {
    key: name,
    cells: [
      [title, registryMarks(latest, firing), el("span.note", `Version ${latest.version}, ${count(latest.rows, "row")}`,
        isSupplied(latest) && ". Supplied predictions: nothing is refitted")],
      interval ? [write(latest.estimate), el("span.note", interval.map((end) => write(end)).join(" to "))] : "not known",
      movement.refitted === undefined ? "not known" : write(movement.refitted, "exceptZero"),
      latest.certified === undefined
        ? [marginWords(latest.margin), el("span.note", "not certified")]
        : [count(latest.certified, "record"), el("span.note", "certified")],
      time(latest.updated),
    ],
  };
}

/** How long the list trusts a registry's alerts while its figures stay the same. */
const ALERTS_FRESH_MS = 10_000;

/** Gives each registry its firing rules, and puts the reversed and the firing first. */
async function withAlerts(registries, known) {
  const entries = await Promise.all(registries.map(async (registry) => {
    const { name, latest } = registry;
    const key = `${latest?.position} ${Math.floor(Date.now() / ALERTS_FRESH_MS)}`;
    if (latest && known.get(name)?.key !== key) {
      const alerts = await get(`v1/registries/${name}/alerts`)
        .catch((failure) => (failure.passing ? Promise.reject(failure) : { rules: [], deliveries: [] }));
      known.set(name, { key, firing: firingRules(alerts, latest) });
    }
    return { ...registry, firing: known.get(name)?.firing ?? [] };
  }));
  const urgency = ({ latest, firing }) => (latest?.reversed ? 2 : Math.sign(firing.length));
  return entries.sort((first, second) => urgency(second) - urgency(first));
}

function registriesPage() {
  const known = new Map();
  return async () => registryList(await withAlerts((await get("v1/registries")).registries, known));
}

function registryList(registries) {
  const columns = [
    { name: "Registry", style: "label" },
    { name: "Estimate,\nrefitted" },
    { name: "Movement,\nrefitted", style: "wide-only" },
    { name: "Margin" },
    { name: "Updated", style: "wide-only" },
  ];
  return [
    heading("Registries"),
    registries.length
      ? [
        table({ caption: "Registries", columns, rows: registries.map(registryRow) }),
        note("Under each estimate is its 95% interval. Movement is since the registry's reference. As of its last "
          + "update, no set of further records that a gate admits can bring the estimate to the threshold within a "
          + "certified margin. Any other margin is the fewest records of the catalog that could, by the fixed-pipeline "
          + "or the first-order measure, and is no bound."),
      ]
      : empty("No registries yet.", prose("An analyst creates one with `poisonaudit registry create NAME SPEC --gate`.")),
  ];
}

/** A table from the server. A long one starts folded. */
function gridTable({ caption, table: grid, note: remark }, unfolded) {
  const columns = grid.header.map((name, column) => ({ name, style: column < grid.labels ? "label" : undefined }));
  const folds = unfolded && grid.rows.length > SHORT_TABLE + 2;
  const open = !folds || unfolded.has(caption);
  const rows = grid.rows.slice(0, open ? undefined : SHORT_TABLE).map((cells) => ({ cells }));
  const toggle = redrawing(() => unfolded.delete(caption) || unfolded.add(caption));
  return el("div", { "data-key": caption },
    table({ caption, columns, rows, captioned: true }),
    folds && el("div.row", button(open ? "Show fewer" : `Show all ${number(grid.rows.length)}`, toggle,
      { "data-key": "fold", "aria-expanded": String(open) })),
    remark && note(prose(remark)));
}

const gridGroup = (group, unfolded) => [note(group.note), group.tables.map((grid) => gridTable(grid, unfolded))];

/** An image runs no script and loads nothing, whatever its SVG holds. */
const picture = ({ title, caption, description, svg }) => el("figure", { "data-key": title },
  el("h3", title),
  el("img", { alt: description, src: `data:image/svg+xml,${encodeURIComponent(svg)}` }),
  el("figcaption", caption));

function historySection(sheet, view) {
  const axis = (label, batches) =>
    button(label, redrawing(() => (view.batches = batches)), { "aria-pressed": String(view.batches === batches) });
  const controls = el("div.row",
    axis("By time", false),
    axis("By batch", true),
    sheet.earlier !== undefined && button("Earlier", redrawing(() => view.before.push(sheet.earlier))),
    view.before.length > 0 && button("Later", redrawing(() => view.before.pop())));
  const start = view.before.length
    ? empty("Nothing earlier to draw.", "Only the registry's first update lies before.")
    : empty("No history yet.", prose("It starts with the first batch: `poisonaudit registry append`."));
  return section("History",
    (sheet.pictures.length > 0 || view.before.length > 0) && controls,
    sheet.pictures.length ? sheet.pictures.map(picture) : start);
}

const section = (title, ...content) => el("section", { "data-key": title }, el("h2", title), content);

const PERIODS = { s: "second", m: "minute", h: "hour", d: "day", w: "week", mo: "month" };

function recurs({ every, next }) {
  const [, length, unit] = /(\d+)(.*)/.exec(every);
  return [`Every ${length === "1" ? PERIODS[unit] : count(Number(length), PERIODS[unit])}, next at `, time(next), ". "];
}

function scheduleSection(status, { renew, audit, last_audit: lastAudit }) {
  return section("Schedule", el("dl",
    el("dt", "Capacities renew"),
    el("dd", renew ? recurs(renew) : "By a rebase only. ", "Last at ", time(status.renewed), "."),
    el("dt", "Full audits"),
    el("dd", audit ? recurs(audit) : "None scheduled. ", lastAudit && link(`jobs/${lastAudit}`, "See the latest"))));
}

/** Gives a function that makes the buttons. Their actions outlast a refresh, so a second click is ignored. */
function registryActions(name) {
  const audit = action("The audit was not submitted.", async () => {
    location.hash = `#/jobs/${(await call("POST", `v1/registries/${name}/audits`)).id}`;
  });
  const save = action("The records were not downloaded.", () =>
    download(`v1/registries/${name}/records`, `${name}.csv`));
  return () => mayAnalyse() && [
    button("Upload a batch", () => (location.hash = `#/upload/${name}`)),
    button("Download records", save),
    button("Run a full audit", audit, { class: "primary" }),
  ];
}

/** A reversed decision leads, and then a firing alert. Under that, the verdict is no headline. */
const registrySummary = (sheet, status, firing) => [
  !status.reversed && standingAlerts(firing),
  el(status.reversed ? "section.verdict.alarm" : "section.verdict", { "data-key": "verdict" },
    el(status.reversed || !firing.length ? "p.headline" : "p", sheet.headline),
    sheet.details.map((text) => el("p", text)),
    note(prose(sheet.scope))),
  status.reversed && standingAlerts(firing),
  el("dl.tiles", sheet.tiles.map(({ label, value, notes }) =>
    el("div", el("dt", label), el("dd.value", value), el("dd.note", notes.join("\n"))))),
  note("Computed ", time(status.updated), ". ",
    !status.up_to_date && state("busy", "Newer changes are still being counted.")),
];

function registryPage(query, name) {
  const view = { batches: false, before: [], unfolded: new Set() };
  const actions = registryActions(name);
  const path = `v1/registries/${name}`;
  const review = heldReview(path);
  let drawn = {};
  return async () => {
    const [status, alerts, schedule] = await Promise.all([`${path}?wait=0`, `${path}/alerts`, `${path}/schedule`]
      .map((route) => get(route)));
    const before = view.before.at(-1);
    const request = new URLSearchParams({ width: textWidth(), batches: view.batches, ...(before && { before }) });
    for (const [kind, parameter] of [["critical_below", "level"], ["certified_below", "certified"]]) {
      alerts.rules.map((rule) => rule.condition[kind]).filter(Boolean).forEach((level) => request.append(parameter, level));
    }
    const key = [status.position, status.updated, status.certified, status.found, status.bracket_pending, request].join();
    if (drawn.key !== key) {
      drawn = { key, sheet: await get(`dashboard/registries/${name}?${request}`) };
    }
    const { sheet } = drawn;
    return [
      el("p.kicker", "Registry"),
      heading(status.name, actions()),
      registrySummary(sheet, status, firingRules(alerts, status)),
      await review(status),
      status.warnings.length > 0 && section("Warnings", el("ul", status.warnings.map((text) => el("li", prose(text))))),
      historySection(sheet, view),
      alertSection(alerts),
      sheet.exposure.tables.length > 0 && section("What the remaining capacity allows", gridGroup(sheet.exposure)),
      section("Sources", sheet.sources.tables.length
        ? gridGroup(sheet.sources, view.unfolded)
        : empty("No sources.", "The spec has no capacities.levels.")),
      scheduleSection(status, schedule),
    ];
  };
}

