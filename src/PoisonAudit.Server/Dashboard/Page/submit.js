// The form for a new audit. It lasts for the session, so a refused or failed audit can be changed and sent again.

const SPEC_OUTLINE = `data:
  treatment:              # the column that says who was treated
  outcome:                # the column whose mean effect is estimated
  # covariates: [age, stage]
  # sites: [north, south] # for an audit at the sites
# capacities:
#   levels:
#     - {column: site, capacity: 30}
audit:
  budgets: [0.5%, 1%, 2%, 5%]
  threshold: 0
`;

/** A request holds at most 1 MiB, so anything larger is not a spec. */
const LARGEST_SPEC = 1 << 20;

const field = (control, label, hint) => {
  control.setAttribute("aria-describedby", `${control.id}-hint`);
  return el("div", el("label", { for: control.id }, label), el("p.note", { id: `${control.id}-hint` }, hint), control);
};

class AuditForm {
  /** The id of the job that this form last made. */
  job = null;

  /** A request that got no answer. Until the form changes it is sent again as it was, so it makes one job. */
  #unanswered = null;
  #busy = false;

  /** The form that was drafted from the chosen table, and the spec's text as the page last wrote it. */
  #drafted = null;
  #written = SPEC_OUTLINE;
  #draft = el("div");
  #table = el("input", { type: "file", id: "table", onchange: () => this.#outline() });
  #catalog = el("input", { type: "file", id: "catalog" });
  #specFile = el("input", { type: "file", id: "spec-file", onchange: () => this.#loadSpec() });
  #spec = el("textarea", { id: "spec", rows: 13, spellcheck: "false", autocapitalize: "off" }, SPEC_OUTLINE);
  #atSites = el("input", { type: "radio", name: "source" });
  #sites = el("div", { hidden: true });
  #findings = el("div");
  #status = el("span.note", { role: "status" });
  #submit = el("button.primary", "Submit the audit");

  #files = el("div",
    field(this.#table, "Table", "CSV, TSV, Parquet, Excel or Stata. It takes the place of the spec's data.file."),
    field(this.#catalog, "Catalog (optional)", "The candidate records, when the spec has catalog.kind: file."),
    this.#draft);

  element = el("form", { "data-key": "audit", oninput: () => this.#changed(), onsubmit: (event) => this.#send(event) },
    this.#findings,
    el("fieldset",
      el("legend", "Where are the records?"),
      el("label", el("input", { type: "radio", name: "source", checked: true }), "In a file that I upload"),
      el("label", this.#atSites, "At the sites, which keep them (a federated audit)")),
    this.#files,
    this.#sites,
    field(this.#spec, "Spec", "YAML or JSON. Only data.treatment and data.outcome are required."),
    field(this.#specFile, "Or load a file", prose("`poisonaudit init TABLE` drafts one from a table's columns.")),
    el("div.row", this.#submit, this.#status));

  showSites(sites) {
    update(this.#sites, note("Name the sites that take part in the spec's data.sites."), siteTable(sites));
  }

  #changed() {
    this.#files.hidden = this.#atSites.checked;
    this.#sites.hidden = !this.#atSites.checked;
    this.#unanswered = null;
    this.#showDraft();
  }

  /** The server reads the table to draft the form, and keeps nothing of it. */
  async #outline() {
    const [file] = this.#table.files;
    this.#drafted = null;
    this.#draft.replaceChildren(...nodes(file && note(`Reading ${file.name}`)));
    const outline = file && await call("POST", `dashboard/drafts?name=${encodeURIComponent(file.name)}`, { file })
      .catch((failure) => ({ reason: failure.status ? failure.message : `${file.name} may be too large.` }));
    if (!file || file !== this.#table.files[0]) {
      return;
    }

    if (outline.reason) {
      this.#draft.replaceChildren(note("No form was drafted, so write the spec below. ", outline.reason));
      return;
    }

    this.#drafted = new SpecForm(outline, (text) => this.#write(text));
    if (this.#spec.value === this.#written && document.activeElement !== this.#spec && !this.#busy) {
      this.#write(this.#drafted.text());
    }

    this.#showDraft();
  }

  #write(text) {
    this.#spec.value = text;
    this.#written = text;
  }

  /** A spec that was typed or loaded is never overwritten unasked, and a form that differs from it is not shown. */
  #showDraft() {
    const form = this.#drafted;
    const redraft = () => {
      this.#write(form.text());
      this.#changed();
      form.element.querySelector("select").focus();
    };
    if (form && this.#spec.value !== form.text()) {
      this.#draft.replaceChildren(el("div.row", button("Replace the spec with a form", redraft)));
    } else if (form && !form.element.parentElement) {
      this.#draft.replaceChildren(form.element);
    }
  }

  #refuse(lead, list) {
    const box = problems(lead, list);
    this.#findings.replaceChildren(box);
    box.focus();
  }

  async #loadSpec() {
    const [file] = this.#specFile.files;
    if (!file) {
      return;
    }
    try {
      const bytes = file.size <= LARGEST_SPEC ? await file.arrayBuffer() : null;
      this.#spec.value = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
      this.#findings.replaceChildren();
      this.#changed();
    } catch {
      this.#refuse("The spec was not loaded.", [`${file.name} is not UTF-8 text of at most 1 MiB.`]);
    }
    this.#specFile.value = "";
  }

  /** The chosen files, by their field in the request. */
  #chosen() {
    const files = this.#atSites.checked ? {} : { data: this.#table.files[0], catalog: this.#catalog.files[0] };
    return Object.entries(files).filter(([, file]) => file);
  }

  /** What is wrong with the form itself. The server checks the spec and the table. */
  async #omissions() {
    const spec = this.#spec.value;
    const unreadable = await Promise.all(this.#chosen().map(([, file]) => file.slice(0, 1).arrayBuffer()
      .then(() => false, () => `${file.name} has changed or moved since you chose it. Choose it again.`)));
    return [
      !this.#atSites.checked && !this.#table.files.length && "Choose the table to audit.",
      ...unreadable,
      ["", SPEC_OUTLINE.trim()].includes(spec.trim()) && "Name the treatment and the outcome in the spec.",
      this.#atSites.checked && !/^[^#\n]*\bsites\b/m.test(spec) && "List the sites in the spec, as data.sites.",
    ].filter(Boolean);
  }

  async #send(event) {
    event.preventDefault();
    if (this.#busy) {
      return;
    }
    this.#setBusy(true);
    try {
      const omissions = this.#unanswered ? [] : await this.#omissions();
      if (omissions.length) {
        this.#refuse("The audit was not submitted.", omissions);
      } else {
        this.#findings.replaceChildren();
        await this.#deliver();
      }
    } finally {
      this.#setBusy(false);
    }
  }

  async #deliver() {
    const owner = uploader(session.caller);
    const request = (this.#unanswered ??= { json: { spec: this.#spec.value }, headers: onceOnly() });
    const settle = (wait) =>
      [request.json.data, request.json.catalog].filter(Boolean).forEach((id) => noteUpload(owner, id, wait));
    try {
      for (const [part, file] of this.#chosen()) {
        update(this.#status, `Uploading ${file.name}`);
        request.json[part] ??= await upload(file);
      }
      update(this.#status, "Submitting");
      this.job = (await call("POST", "v1/audits", request)).id;
      this.#unanswered = null;
      settle({ job: this.job });
      if (this.element.isConnected) {
        location.hash = `#/jobs/${this.job}`;
      }
    } catch (failure) {
      if (failure.passing) {
        this.#refuse("The audit may not have been submitted.",
          [`${failure.message} Submit it again: unless you change the form, that makes no second job.`]);
      } else {
        this.#unanswered = null;
        settle({ until: 0 });
        this.#refuse("The audit was not submitted.", failure.problems ?? [failure.message]);
      }
    }
  }

  #setBusy(busy) {
    this.#busy = busy;
    this.#submit.setAttribute("aria-disabled", busy);
    update(this.#status);
  }
}

function submitPage() {
  if (!mayAnalyse()) {
    return async () => [heading("New audit"), empty("A viewer's token cannot submit audits.", "An analyst's can.")];
  }
  const form = (session.draft ??= new AuditForm());
  return async () => {
    form.showSites((await get("v1/sites")).sites);
    return [heading("New audit"), form.element];
  };
}

