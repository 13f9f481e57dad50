// A registry's alert rules, and the alerts that they fired.

const RULE_STATES = {
  met: ["bad", "Met"],
  clear: ["good", "Not met"],
  above: ["idle", "Above the threshold"],
  below: ["idle", "Below the threshold"],
  across: ["idle", "Across the threshold"],
};

const DELIVERY_STATES = {
  pending: ["busy", "Pending"],
  delivered: ["good", "Delivered"],
  abandoned: ["bad", "Abandoned"],
};

const SHOWN_ALERTS = 20;

/** The rules that hold now, each with its latest alert. A rule on a decision holds while the change that it told of lasts. */
function firingRules({ rules, deliveries }, { version, reversed }) {
  return rules.map((rule) => ({ rule, alert: deliveries.find(({ alert }) => alert.rule === rule.name)?.alert }))
    .filter(({ rule, alert }) => rule.state === "met"
      || (rule.condition.decision_changed && alert?.status.version === version && (reversed || rule.state === "across")));
}

const firingWords = (firing) => (firing.length === 1 ? "An alert is firing" : `${firing.length} alerts are firing`);

/** An alert's text without its opening, which repeats the registry and the rule. */
const alertDetail = ({ rule, alert }) => alert?.text.split(`: ${rule.description}. `).slice(1).join("");

const standingAlerts = (firing) => firing.length > 0 && el("section.verdict.alarm", { role: "alert", "data-key": "firing" },
  el("p.headline", `${firingWords(firing)}.`),
  el("ul", firing.map((entry) => el("li", el("b", `${entry.rule.name}: ${entry.rule.description}.`), " ",
    alertDetail(entry) && ["When it fired: ", alertDetail(entry)]))));

function deliveryRow({ alert, fired, state: progress, attempts, last_error: error }) {
  const { estimate, margin, certified } = alert.status;
  const measure = isSupplied(alert.status) ? "Fixed-pipeline" : "Refitted";
  return {
    key: alert.id,
    cells: [
      [`${alert.rule}: ${RULE_STATES[alert.state][1].toLowerCase()}`, el("span.note", time(fired), ". ",
        estimate !== undefined && `${measure} estimate ${effectWriter(alert.status)(estimate)}. `,
        certified === undefined
          ? `Margin (fixed-pipeline or first-order) ${marginWords(margin)}.`
          : `Certified margin ${count(certified, "record")}.`)],
      [state(...DELIVERY_STATES[progress]), error && el("span.note", `After ${count(attempts, "attempt")}: ${error}`)],
    ],
  };
}

function alertSection({ rules, deliveries }) {
  const columns = (subject, standing) => [{ name: subject, style: "label" }, { name: standing, style: "label third" }];
  const ruleRow = (rule) => ({
    key: rule.name,
    cells: [
      [rule.name, el("span.note", `${rule.description}. `, rule.disabled
        ? `Posts nothing: ${rule.target} answered 410 Gone. Set the rule again`
        : `Posts to ${rule.target}`)],
      state(...(RULE_STATES[rule.state] ?? ["idle", "Not known"])),
    ],
  });
  return section("Alerts",
    rules.length
      ? table({ caption: "Alert rules", columns: columns("Rule", "Now"), rows: rules.map(ruleRow) })
      : empty("No alert rules.", prose("An administrator sets one with `poisonaudit registry alert set`.")),
    deliveries.length
      ? table({
        caption: "Alerts fired",
        columns: columns("Alert fired", "Webhook"),
        rows: deliveries.slice(0, SHOWN_ALERTS).map(deliveryRow),
      })
      : rules.length > 0 && note("No alert has fired."),
    deliveries.length > SHOWN_ALERTS && note(`The newest ${SHOWN_ALERTS} alerts are shown.`));
}

