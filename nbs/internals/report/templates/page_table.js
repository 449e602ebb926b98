// The search, and the table of features.
const PAGE_SIZE = 10;
const capital = (text) => text[0].toUpperCase() + text.slice(1).replace(/[_.]/g, " ");
const alphabet = new Intl.Collator("en", { numeric: true });

function verdict(row) {
  if (row.q_value === null) return row.status;
  return current().isFTest && isCalled(row) ? "changed" : callOf(row);
}

/** The answer stands next to the name, and long annotation last. A column has a `key` to sort by, and may have its own `text`. */
function tableColumns() {
  const { change, hasSides, isFTest } = current();
  const described = (key) => ({ key, title: capital(key) });
  const number = (key, title, text = (row) => small(row[key])) => ({ key, title, text, number: true });
  return [
    { key: "name", title: capital(report.unit) },
    ...annotations.filter((key) => key === "gene").map(described),
    { key: "verdict", title: "Result", text: verdict },
    number("log2fc", change, (row) => (row.only === null ? fixed(row.log2fc) : `only in ${row.only}`)),
    ...(isFTest ? [] : [number("ci_low", "95% interval", (row) => (row.only === null ? interval(row) : ""))]),
    ...(report.evidence === "p" ? [number("p_value", "p-value")] : []),
    number("q_value", "q-value"),
    ...(report.lists.includes("q_background") ? [number("q_background", "background q")] : []),
    number("seen", "Seen in", (row) => (hasSides || row.n_condition !== row.n_reference ? `${row.n_condition} vs ${row.n_reference}` : `${row.n_condition}`)),
    ...annotations.filter((key) => key !== "gene").map(described),
  ];
}

/** Empty cells come last whichever way the column is sorted. */
function inOrder(a, b) {
  const [x, y] = state.sort === "verdict" ? [verdict(a), verdict(b)] : [a[state.sort], b[state.sort]];
  const [noX, noY] = [x === null || x === "", y === null || y === ""];
  if (noX || noY) return noX - noY;
  return (typeof x === "string" ? alphabet.compare(x, y) : x - y) * (state.descending ? -1 : 1);
}

const namesOf = (row) => [row.name, row.label, row.gene ?? ""].flatMap((text) => text.toLowerCase().split(";"));

/** Text is looked for anywhere in a row; of a list with commas, each name must match in full. */
function filterRows() {
  const wanted = $("search").value.trim().toLowerCase();
  const listed = new Set(wanted.includes(",") ? wanted.split(/\s*,\s*/).filter(Boolean) : []);
  const members = state.set === null ? null : new Set(report.sets.members[state.set]);
  const searched = ["name", ...annotations, "status"];
  const matches = (row) => searched.some((key) => row[key].toLowerCase().includes(wanted)) || (listed.size > 0 && namesOf(row).some((name) => listed.has(name)));
  const found = current().table.filter((row) => (!members || members.has(row.feature)) && (!wanted || matches(row)));
  state.lit = wanted || members ? new Set(found) : null;
  state.shown = ($("only-called").checked ? found.filter(isCalled) : found).sort(inOrder);
  if (wanted && state.sort === "rank") {
    const exact = new Set(state.shown.filter((row) => namesOf(row).includes(wanted)));
    state.shown.sort((a, b) => exact.has(b) - exact.has(a));
  }
  state.page = 0;
}

function tableRow(row, columns) {
  const cells = columns.map(({ key, text, number }) => {
    const shown = text ? text(row) : row[key];
    const look = number ? "number" : key === "verdict" && isCalled(row) ? shown : "";
    return element("td", { className: look, title: number ? "" : shown }, [shown]);
  });
  const line = element("tr", { tabIndex: 0, onclick: () => choose(row) }, cells);
  line.onkeydown = (event) => {
    const neighbour = { ArrowDown: line.nextSibling, ArrowUp: line.previousSibling, Enter: line, " ": line }[event.key];
    if (!neighbour) return;
    event.preventDefault();
    neighbour.focus();
    neighbour.click();
  };
  return line;
}

const onPage = () => state.shown.slice(state.page * PAGE_SIZE, (state.page + 1) * PAGE_SIZE);

function markRow() {
  onPage().forEach((row, i) => ($("features").tBodies[0].rows[i].ariaCurrent = row === state.chosen ? "true" : null));
}

function showTable() {
  const [rows, first, total, columns] = [onPage(), state.page * PAGE_SIZE, state.shown.length, tableColumns()];
  $("features").tBodies[0].replaceChildren(...rows.map((row) => tableRow(row, columns)));
  $("position").textContent = total ? `${count(first + 1)}–${count(first + rows.length)} of ${count(total)}` : "No row matches";
  $("previous").disabled = first === 0;
  $("next").disabled = first + PAGE_SIZE >= total;
  $("download").disabled = total === 0;
  markRow();
}

function showHeadings() {
  const headings = tableColumns().map(({ key, title, number }) => {
    const heading = element("th", { className: number ? "number" : "", scope: "col" });
    const showOrder = () => (heading.ariaSort = state.descending ? "descending" : "ascending");
    const sort = () => {
      state.descending = state.sort === key && !state.descending;
      state.sort = key;
      for (const other of headings) other.ariaSort = null;
      showOrder();
      filterRows();
      showTable();
    };
    if (state.sort === key) showOrder();
    heading.append(element("button", { onclick: sort }, [title]));
    return heading;
  });
  $("features").tHead.replaceChildren(element("tr", {}, headings));
}

function downloadRows() {
  const numbers = ["log2fc", "ci_low", "ci_high", "p_value", ...report.lists, "n_condition", "n_reference", "status"];
  saveTable("selection.tsv", [
    ["feature", "condition", "reference", ...numbers, "call", "only_seen_in", ...annotations],
    ...state.shown.map((row) => [row.name, ...current().label, ...numbers.map((key) => row[key]), callOf(row), row.only, ...annotations.map((key) => row[key])]),
  ]);
}
