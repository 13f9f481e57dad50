// Uploading a batch to a registry. It is all that a contributor sees.
/* global call, count, el, empty, field, get, heading, link, mayAnalyse, problems, prose, session */
/* exported batchPage, contribution */

/** The registry for which a contributor's token speaks, and its source there. Null for any other token. */
function contribution({ role, scope }) {
  const [registry, ...labels] = role === "contributor" ? (scope ?? "").split("/") : [];
  const readable = (label) => new URLSearchParams(label.replaceAll("+", "%2B")).entries().next().value?.join(" ");
  return labels.length ? { registry, source: labels.map(readable).join(", ") } : null;
}

function receiptBox({ batch, repeated, rows, held_rows: held, replaced_rows: replaced, warnings, remaining_capacity: room }) {
  return el("section.verdict", { role: "status", tabindex: -1 },
    el("p.headline", repeated
      ? `Batch ${batch} had already been accepted, so nothing was added.`
      : `Accepted batch ${batch}: ${count(rows, "row")}.`),
    !repeated && held > 0 && el("p", `Held for review: ${count(held, "row")}. A held row is kept, and counts once it is released.`),
    replaced > 0 && el("p", `It replaces ${count(replaced, "earlier row")}.`),
    room !== undefined && el("p", `There is room for ${count(room, "more row")}.`),
    warnings.length > 0 && el("ul", warnings.map((text) => el("li", prose(text)))));
}

/** The server takes a batch once under its id, so after any doubt the same form can be sent again. */
function batchForm(registry) {
  const [id, sheet] = ["batch-id", "batch-sheet"].map((name) => el("input", { type: "text", id: name, autocomplete: "off" }));
  const replace = el("input", { type: "checkbox" });
  const submit = el("button.primary", "Upload the batch");
  const findings = el("div");
  let suggested = "";
  const chooser = el("input", {
    type: "file",
    id: "batch-file",
    onchange: () => {
      if (id.value === suggested && chooser.files.length) {
        id.value = suggested = chooser.files[0].name.replace(/\.[^.]*$/, "");
      }
    },
  });

  async function send() {
    const [file] = chooser.files;
    const omissions = [!file && "Choose the batch's file.", !id.value.trim() && "Give the batch an id."].filter(Boolean);
    if (omissions.length) {
      return problems("The batch was not uploaded.", omissions);
    }
    const query = new URLSearchParams({
      id: id.value.trim(), file: file.name, replace: replace.checked, ...(sheet.value && { sheet: sheet.value }),
    });
    try {
      return receiptBox(await call("POST", `v1/registries/${registry}/batches?${query}`, { file }));
    } catch (failure) {
      const advice = "Upload it again under the same id, which adds nothing twice. If the file has changed, choose it again. "
        + "If it is very large, split it.";
      return failure.passing
        ? problems("The batch may not have been accepted.", [`${failure.message} ${advice}`])
        : problems("The batch was refused, and nothing was added.", failure.problems);
    }
  }

  const onsubmit = async (event) => {
    event.preventDefault();
    if (submit.getAttribute("aria-disabled") !== "true") {
      submit.setAttribute("aria-disabled", true);
      findings.replaceChildren(await send());
      submit.setAttribute("aria-disabled", false);
      findings.firstChild.focus();
    }
  };
  return el("form.batch", { onsubmit, "data-key": `batch ${registry}` },
    findings,
    field(chooser, "Table", "CSV, Excel, Parquet or Stata, with the registry's columns. Every row is accepted, or none."),
    field(id, "Batch id", "Your name for this batch, such as its month. Each batch needs its own."),
    field(sheet, "Sheet", "Only for a workbook with several sheets."),
    el("label", replace, "Its rows correct earlier ones with the same record id"),
    el("div.row", submit));
}

function batchPage(query, name) {
  const own = contribution(session.caller);
  const registry = own?.registry ?? name;
  if (!own && !(name && mayAnalyse())) {
    return async () =>
      [heading("Upload a batch"), empty("An analyst starts from a registry's page.", link("registries", "Registries"))];
  }
  const form = batchForm(registry);
  return async () => {
    // A token that has been revoked is signed out by the next call.
    await get("v1/whoami");
    return [
      el("p.kicker", "Registry ", own ? registry : link(`registries/${registry}`, registry)),
      heading("Upload a batch"),
      own && el("p", `You send rows for ${own.source}.`),
      form,
    ];
  };
}
