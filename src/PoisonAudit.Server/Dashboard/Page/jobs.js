// The list of jobs, and one job with its report.

const JOB_STATES = {
  queued: ["idle", "Queued"],
  running: ["busy", "Running"],
  succeeded: ["good", "Finished"],
  failed: ["bad", "Failed"],
  cancelled: ["idle", "Cancelled"],
};

const REPORT = "report.html";

const isOpen = (job) => ["queued", "running"].includes(job?.state);
const jobState = (job) => state(...JOB_STATES[job.state]);
const jobKind = ({ kind }) => kind[0].toUpperCase() + kind.slice(1).replace(/[-_]/g, " ");

const stage = ({ progress }) =>
  progress && (progress.total ? `${progress.stage}, ${number(progress.done)} of ${number(progress.total)}` : progress.stage);

function duration({ started, finished }) {
  const seconds = (new Date(finished) - new Date(started)) / 1000;
  return seconds < 100 ? `${Math.max(0.1, seconds).toFixed(1)} s` : `${number(Math.round(seconds / 60))} min`;
}

function cancelButton(job) {
  const title = printable(job.title);
  const cancel = action("The job was not cancelled.", async () => {
    if (confirm(`Cancel "${title}"? It cannot be resumed.`)) {
      await call("POST", `v1/jobs/${job.id}/cancel`);
    }
  });
  return isOpen(job) && mayChange(job) && button("Cancel", cancel, { "aria-label": `Cancel ${title}` });
}

const jobOwner = (job) => job.owner_name || job.owner;

const jobOrigin = (job) => `${jobKind(job)}${job.file ? ` of ${job.file}` : ""}, by ${jobOwner(job)}`;

function searchForm(search) {
  const input = el("input", { type: "search", value: search, "aria-label": "Owner, file, title or verdict" });
  input.placeholder = input.ariaLabel;
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = `#/jobs?${new URLSearchParams({ search: input.value.trim() })}`;
  };
  return el("form.search", { role: "search", "data-key": "search", onsubmit }, input, el("button", "Search"));
}

function jobsPage(query) {
  const after = query.get("after");
  const search = query.get("search") ?? "";
  const address = (more) => `jobs?${new URLSearchParams({ ...(search && { search }), ...more })}`;
  const finder = searchForm(search);
  const row = (job) => ({
    key: job.id,
    cells: [
      [link(`jobs/${job.id}`, job.title), el("span.note", jobOrigin(job)), job.verdict && el("span.note", job.verdict)],
      [jobState(job), job.state === "running" && el("span.note", stage(job))],
      time(job.created),
      cancelButton(job) || (job.started && job.finished && `took ${duration(job)}`),
    ],
  });
  const columns = [
    { name: "Job", style: "label" },
    { name: "State", style: "label" },
    { name: "Submitted", style: "label wide-only" },
    { name: el("span.unseen", "Time taken, or action") },
  ];
  return async () => {
    const { jobs, next } = await get(`v1/jobs?${new URLSearchParams({ limit: 25, search, ...(after && { after }) })}`);
    return [
      heading("Jobs"),
      (jobs.length > 0 || search) && finder,
      jobs.length
        ? table({ caption: "Jobs, newest first", columns, rows: jobs.map(row) })
        : search ? empty(next ? "None of these jobs matches." : "No job matches.", next && "Older jobs may.")
        : empty(after ? "No older jobs." : "No jobs yet.",
          mayAnalyse() ? [link("new", "Submit an audit"), " to see how far appended records could move an estimate."]
            : "Audits appear here when an analyst submits them."),
      el("div.row",
        after && link(address(), "Newest jobs"),
        next && link(address({ after: next }), "Older jobs")),
    ];
  };
}

/** The only place where markup from the server is parsed: in a frame that may run no script. */
const reportPolicy = window.trustedTypes?.createPolicy("report", { createHTML: (html) => html });

function reportFrame(html) {
  const frame = el("iframe", { title: "Audit report", sandbox: "allow-same-origin allow-downloads", "data-key": "report" });
  frame.onload = () => {
    // The page's policy does not know the style of a report from another release.
    const style = frame.contentDocument.querySelector("style");
    if (style && !style.sheet) {
      const sheet = new frame.contentWindow.CSSStyleSheet();
      sheet.replaceSync(style.textContent);
      frame.contentDocument.adoptedStyleSheets = [sheet];
    }
    fitReport();
  };
  frame.srcdoc = reportPolicy?.createHTML(html) ?? html;
  return frame;
}

/** Makes the frame as tall as its report, so that the page has one scroll bar. */
function fitReport() {
  const frame = document.querySelector("iframe");
  const report = frame?.contentDocument?.documentElement;
  if (report) {
    frame.height = Math.ceil(report.getBoundingClientRect().height);
  }
}

function jobProgress(job) {
  const { done, total } = job.progress ?? {};
  return el("section.verdict", { "data-key": "progress" },
    el("p", job.state === "queued" ? "Waiting for its turn." : stage(job) ?? "Starting."),
    el("p", el("progress", { "aria-label": "Progress of this stage", ...(total && { value: done, max: total }) })),
    job.attempts > 1 && note("It resumed after an outage."),
    note("The job goes on if you close this page."));
}

function jobFailure(job) {
  const { bad_input: badInput, problems: list } = job.error;
  return [
    problems(badInput ? `The input has ${count(list.length, "problem")}.` : "The job could not finish.", list),
    session?.draft?.job === job.id && el("p", link("new", "Change the audit and submit it again")),
  ];
}

function jobPage(query, id) {
  const path = (name) => `v1/jobs/${id}/files/${encodeURIComponent(name)}`;
  const save = (name) => button(name, action(`${name} was not downloaded.`, () => download(path(name), name)));
  let report = null;
  return async () => {
    const job = await get(`v1/jobs/${id}`);
    if (job.files.includes(REPORT)) {
      report ??= reportFrame(await get(path(REPORT), "text"));
    }
    return [
      el("p.kicker", jobKind(job)),
      heading(job.title, cancelButton(job)),
      el("p",
        el("span", { role: "status" }, jobState(job)),
        el("span.note", job.started && job.finished && ` after ${duration(job)}`,
          ". Submitted ", time(job.created), ` by ${jobOwner(job)}, as job ${job.id}.`,
          job.file && ` Its table is ${job.file}.`)),
      isOpen(job) && jobProgress(job),
      job.error && jobFailure(job),
      job.state === "cancelled" && empty("This job was cancelled.", "It has no results."),
      job.files.length > 0 && el("div.row.ruled", el("b", "Download"), job.files.map(save)),
      report,
    ];
  };
}

