// The spec as a form, drafted from a table's columns. The form writes the spec's text, which is what is submitted.
/* global count, el, field, note, update */
/* exported SpecForm */

/** JSON's strings are also YAML's, so any name or value stays text. */
const quoted = JSON.stringify;

const choices = (values, chosen, blank = "Choose one") =>
  [el("option", { value: "" }, blank), values.map((value) => el("option", { value, selected: value === chosen }, value))];

const namesOf = (columns) => columns.map(({ name }) => name);

class SpecForm {
  #columns;
  #treatment = el("select", { id: "treatment" });
  #treated = el("select", { id: "treated" });
  #outcome = el("select", { id: "outcome" });
  #event = el("select", { id: "event" });
  #source = el("select", { id: "source" });
  #capacity = el("input", { id: "capacity", inputmode: "numeric", value: "30" });
  #budgets = el("input", { id: "budgets", value: "0.5%, 1%, 2%, 5%" });
  #threshold = el("input", { id: "threshold", inputmode: "decimal", value: "0" });
  #covariates;

  /** Takes the server's outline of a table, and a function that gets the spec's text after every change. */
  constructor({ rows, columns, treatment, outcome, covariates }, write) {
    this.#columns = columns;
    update(this.#treatment, choices(namesOf(columns), treatment));
    update(this.#outcome, choices(namesOf(columns.filter((column) => column.is_numeric || column.choices)), outcome));
    update(this.#source, choices(namesOf(columns), null, "None"));
    this.#covariates = namesOf(columns).map((name) =>
      el("input", { type: "checkbox", value: name, checked: covariates.includes(name) }));

    const oninput = () => {
      this.#adapt();
      write(this.text());
    };
    this.element = el("fieldset.draft", { oninput },
      el("legend", "Columns and decision"),
      note(`The table has ${count(rows, "row")}. The choices below are guesses from its columns: check each.`),
      field(this.#treatment, "Treatment", "The column that says who was treated."),
      field(this.#treated, "Treated value", "Its value for a treated record."),
      field(this.#outcome, "Outcome", "The column whose mean effect is estimated."),
      field(this.#event, "Event value", "Its value that counts as one."),
      el("fieldset",
        el("legend", "Covariates"),
        note("Adjust for what was measured before treatment, and for nothing that came after it."),
        el("div.boxes", this.#covariates.map((box) => el("label", box, box.value)))),
      field(this.#source, "Source column", "The column that says who sent each record, such as a site."),
      field(this.#capacity, "Capacity", "The most records that one source may append."),
      field(this.#budgets, "Budgets", "Percentages of the rows, or numbers of records, separated by commas."),
      field(this.#threshold, "Threshold", "The effect at which your decision changes, with a decimal point."));
    this.#adapt();
  }

  text() {
    const line = (key, control) => control.value !== "" && `  ${key}: ${quoted(control.value)}`;
    const plain = (text) => (/^[\d.%+eE-]+$/.test(text.trim()) ? text.trim() : quoted(text));
    const covariates = this.#covariates.filter((box) => box.checked && !box.disabled).map((box) => quoted(box.value));
    const level = `{column: ${quoted(this.#source.value)}, capacity: ${plain(this.#capacity.value)}}`;
    return [
      "data:",
      line("treatment", this.#treatment),
      line("treated", this.#treated),
      line("outcome", this.#outcome),
      line("event", this.#event),
      `  covariates: [${covariates.join(", ")}]`,
      this.#source.value !== "" && `capacities:\n  levels:\n    - ${level}`,
      "audit:",
      `  budgets: [${this.#budgets.value.split(",").map(plain).join(", ")}]`,
      `  threshold: ${plain(this.#threshold.value)}\n`,
    ].filter(Boolean).join("\n");
  }

  /** Shows only the fields that the chosen columns call for. */
  #adapt() {
    const columnOf = (control) => this.#columns.find(({ name }) => name === control.value);
    const offer = (control, values = []) => {
      const chosen = control.value;
      update(control, choices(values));
      control.value = values.includes(chosen) ? chosen : "";
      control.parentElement.hidden = values.length === 0;
    };
    const outcome = columnOf(this.#outcome);
    offer(this.#treated, columnOf(this.#treatment)?.choices);
    offer(this.#event, outcome?.is_numeric ? [] : outcome?.choices);
    this.#capacity.parentElement.hidden = this.#source.value === "";
    for (const box of this.#covariates) {
      box.disabled = [this.#treatment.value, this.#outcome.value].includes(box.value);
      box.parentElement.hidden = box.disabled;
    }
  }
}
