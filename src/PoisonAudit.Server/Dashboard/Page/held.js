// A registry's held rows, and the decisions about them.
/* global action, button, call, count, el, get, mayAnalyse, note, printable, redrawing, section, table, time */
/* exported heldReview */

const HELD_PAGE = 25;

const HELD_NOTE = "A held row is unusual, which does not make it wrong. Releasing it makes it count, and the margin is then "
  + "proved afresh. A rejected row never counts. The registry's creator or an administrator decides.";

/**
 * Gives a function that draws the section. The rows are patients' records, and the server logs each look at them, so they
 * are fetched only when asked for, and again only when they have changed.
 */
function heldReview(path) {
  const view = { open: false, skip: 0, decisions: 0 };
  let fetched = {};
  let wanted = null;
  const send = action("The rows are still held.", async () => {
    await call("POST", `${path}/${wanted.verb}`, { json: wanted.json });
    view.decisions++;
  });
  const decide = (verb, { batch, number }, rows) => () => {
    wanted = { verb, json: { batch, number, rows } };
    send();
  };

  function batchTable(rows) {
    const [first] = rows;
    const names = Object.keys(first.values);
    const columns =
      [{ name: "Row", style: "label" }, { name: "Decision", style: "label" }, ...names.map((name) => ({ name }))];
    const choices = (shown, suffix, whose) => ["Release", "Reject"].map((verb) => button(verb + suffix,
      decide(verb.toLowerCase(), first, shown.map(({ row }) => row)),
      { "aria-label": printable(`${verb}${suffix} ${whose} of batch ${first.batch}`) }));
    const tableRow = (held) => ({
      key: held.row,
      cells: [
        [String(held.row), el("span.note", held.reason)],
        el("div.choices", choices([held], "", `row ${held.row}`)),
        ...names.map((name) => held.values[name]),
      ],
    });
    return el("div", { "data-key": first.number },
      el("h3", `Batch ${first.batch}`),
      note(first.source && `From ${first.source}. `, "Sent ", time(first.time), "."),
      table({ caption: `Held rows of batch ${first.batch}`, columns, rows: rows.map(tableRow) }),
      rows.length > 1 && el("div.row", choices(rows, ` these ${rows.length}`, "rows")));
  }

  async function pageOf(status) {
    view.skip = view.skip < status.held_rows ? view.skip : 0;
    const key = [status.held_rows, status.erasures, status.version, view.skip, view.decisions].join();
    if (fetched.key !== key) {
      fetched = { key, page: await get(`${path}/held?limit=${HELD_PAGE}&skip=${view.skip}`) };
    }
    const { rows, held_rows: total } = fetched.page;
    const batches = [...new Set(rows.map(({ number }) => number))];
    const turn = (label, step) => button(label, redrawing(() => (view.skip += step)));
    return [
      batches.map((batch) => batchTable(rows.filter(({ number }) => number === batch))),
      el("div.row", { "data-key": "pages" },
        view.skip > 0 && turn("Older held rows", -HELD_PAGE),
        view.skip + HELD_PAGE < total && turn("Newer held rows", HELD_PAGE)),
    ];
  }

  return async (status) => {
    if (!status.held_rows) {
      fetched = {};
      return null;
    }
    const toggle = redrawing(() => (view.open = !view.open));
    return section("Held rows",
      note(HELD_NOTE),
      mayAnalyse()
        ? el("div.row", { "data-key": "toggle" }, button(view.open ? "Hide them" : `Review ${count(status.held_rows, "row")}`,
          toggle, { "data-key": "review", "aria-expanded": String(view.open) }))
        : note(`${count(status.held_rows, "row")} held. A viewer's token cannot read them.`),
      view.open && await pageOf(status));
  };
}
