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
    { key: "verdict", title: "Result", text: (row) => verdict(row) + (restsOnMissing(row) ? ", by missing values" : "") },
    number("log2fc", change, (row) => (row.only === null ? fixed(row.log2fc) : `only in ${row.only}`)),
    ...(isFTest ? [] : [number("ci_low", "95% interval", (row) => (row.only === null ? interval(row) : ""))]),
    ...(report.evidence === "p" ? [number("p_value", "p-value")] : []),
    number("q_value", "q-value"),
    ...(report.lists.includes("q_background") ? [number("q_background", "background q")] : []),
    number("seen", "Seen in", (row) => (hasSides || row.n_condition !== row.n_reference ? `${row.n_condition} vs ${row.n_reference}` : `${row.n_condition}`)),
    ...annotations.filter((key) => key !== "gene").map(described),
  ];
}

/** A row that was seen on one side only sorts beyond every measured change. */
function sortKey(row) {
  if (state.sort === "verdict") return verdict(row);
  if (state.sort === "log2fc" && row.only !== null) return row.n_condition ? Number.MAX_VALUE : -Number.MAX_VALUE;
  return state.sort === "ci_low" && row.only !== null ? null : row[state.sort];
}

/** Empty cells come last whichever way the column is sorted. */
function inOrder(a, b) {
  const [x, y] = [sortKey(a), sortKey(b)];
  const [noX, noY] = [x === null || x === "", y === null || y === ""];
  if (noX || noY) return noX - noY;
  return (typeof x === "string" ? alphabet.compare(x, y) : x - y) * (state.descending ? -1 : 1);
}

let featuresByName;

/** The features, by their position in report.names, that have this name: an id, a gene, or one member of a group. */
function named(name) {
  if (!featuresByName) {
    featuresByName = new Map();
    report.names.forEach((id, feature) => {
      const whole = [id, report.labels[feature], report.annotation.gene?.[feature], report.annotation.protein?.[feature]];
      for (const one of whole.filter(Boolean).flatMap((text) => [text, ...text.split(/\s*[;|]\s*/)])) {
        const key = one.toLowerCase();
        featuresByName.set(key, (featuresByName.get(key) ?? new Set()).add(feature));
      }
    });
    featuresByName.delete("");
  }
  return featuresByName.get(name.toLowerCase());
}

/** As Search in proteoquant.report.naming: the text as a whole name, as part of a name or a description, and as a list. */
function searched(text) {
  if (named(text)) return { features: named(text), unknown: [] };
  const holds = (row) => ["name", "label", ...annotations].some((key) => row[key].toLowerCase().includes(text.toLowerCase()));
  const holding = current().table.filter(holds);
  if (holding.length) return { features: new Set(holding.map(({ feature }) => feature)), unknown: [] };
  const pieces = text.split(/[,;\t\r\n]/).map((piece) => piece.trim());
  const listed = [...new Set(pieces.flatMap((piece) => (named(piece) ? [piece] : piece.split(/\s+/))).filter(Boolean))];
  return { features: new Set(listed.flatMap((name) => [...(named(name) ?? [])])), unknown: listed.filter((name) => !named(name)) };
}

/** The members of the lit set that its test counted in this contrast. */
function setMembers() {
  const uncounted = new Set(report.sets.uncounted[state.contrast]);
  return new Set(report.sets.members[state.set].filter((feature) => !uncounted.has(feature)));
}

function filterRows() {
  const text = $("search").value.trim();
  const { features, unknown } = text ? searched(text) : { features: null, unknown: [] };
  const members = state.set === null ? null : setMembers();
  const found = current().table.filter(({ feature }) => (!members || members.has(feature)) && (!features || features.has(feature)));
  state.lit = features || members ? new Set(found) : null;
  state.unknown = unknown;
  state.shown = ($("only-called").checked ? found.filter(isCalled) : found).sort(inOrder);
  state.page = 0;
}

function tableRow(row, columns) {
  const cells = columns.map(({ key, text, number }) => {
    const shown = text ? text(row) : row[key];
    const look = number ? "number" : key === "verdict" && isCalled(row) ? verdict(row) : "";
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
  saveTable(fileName("selection", current().name, "tsv"), [
    ["feature", "condition", "reference", ...numbers, "call", "only_seen_in", "rests_on_missing_values", ...annotations],
    ...state.shown.map((row) => [row.name, ...current().label, ...numbers.map((key) => row[key]), callOf(row), row.only, row.measured !== undefined, ...annotations.map((key) => row[key])]),
  ]);
}
