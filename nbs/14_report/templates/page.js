// Links the volcano, the table and the chosen feature. Every name reaches the page as text, never as HTML.
const $ = (id) => document.getElementById(id);
const report = JSON.parse($("report-data").textContent);
const PAGE_SIZE = 10;
const MOST_RINGS = 200;
const NOT_CALLED = report.calls[2];
const state = { contrast: null, rows: [], shown: [], chosen: null, page: 0, sort: "rank", descending: false };

function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const records = (columns) =>
  Object.values(columns)[0].map((_, i) => {
    const record = {};
    for (const name in columns) record[name] = columns[name][i];
    return record;
  });

// Charts. Work on them is queued, so that quick clicks cannot overtake each other.

const views = (window.charts = {});
let queue = Promise.resolve();
let pending = 0;

function enqueue(id, work) {
  document.body.dataset.state = "drawing";
  pending++;
  queue = queue
    .then(work)
    .catch((error) => {
      $(id).textContent = `This chart could not be drawn: ${error.message}`;
      console.error(error);
    })
    .then(() => {
      if (--pending === 0) document.body.dataset.state = "ready";
    });
}

/** Draws the chart `id` with `datasets`, or hides it if they are null. */
function draw(id, datasets = {}, prepare = () => {}) {
  enqueue(id, async () => {
    const box = $(id);
    views[id]?.finalize();
    delete views[id];
    box.hidden = datasets === null;
    if (box.hidden) return box.replaceChildren();
    const spec = { ...report.charts[id], datasets: { ...report.charts[id].datasets, ...datasets } };
    box.style.minHeight = `${box.offsetHeight}px`;
    const drawn = await vegaEmbed(box, spec, {
      renderer: ["volcano", "correlation", "diagnostic"].includes(id) ? "canvas" : "svg",
      actions: { export: true, source: false, compiled: false, editor: false },
      logLevel: 1, // errors only: Vega warns of every empty layer, and ours may be empty
      downloadFileName: id,
      scaleFactor: { png: 4 },
    });
    box.style.minHeight = "";
    views[id] = drawn;
    prepare(drawn.view);
  });
}

const point = ({ feature, label, log2fc, height, q_value, call }) => ({ feature, label, log2fc, height, q_value, call });

function drawVolcano() {
  const points = state.rows.filter((row) => row.drawn).reverse().map(point);
  $("no-volcano").hidden = points.length > 0;
  draw("volcano", points.length ? { points, marked: [] } : null, (view) =>
    view.addEventListener("click", (_, item) => {
      const row = state.rows.find((one) => one.feature === item?.datum?.feature);
      if (row) reveal(row);
    }),
  );
}

function ringPoints() {
  const found = $("search").value.trim() && state.shown.length <= MOST_RINGS ? state.shown : [];
  const marked = [...new Set([...found, state.chosen])]
    .filter((row) => row.height !== null)
    .map((row) => ({ ...point(row), chosen: row === state.chosen }));
  enqueue("volcano", () => views.volcano?.view.data("marked", marked).runAsync());
}

// The table.

const fixed = (value) => (value === null ? "" : value.toFixed(2).replace("-", "−"));
const small = (value) => (value === null ? "" : value && value < 0.001 ? value.toExponential(1) : value.toPrecision(2));
const interval = (row) => (row.ci_low === null ? "" : `${fixed(row.ci_low)} to ${fixed(row.ci_high)}`);
const capital = (text) => text[0].toUpperCase() + text.slice(1).replace(/[_.]/g, " ");
const annotations = Object.keys(report.annotation);
const columns = [
  { key: "name", title: capital(report.unit) },
  ...annotations.map((key) => ({ key, title: capital(key) })),
  { key: "log2fc", title: "log2 fold change", text: (row) => fixed(row.log2fc) },
  { key: "ci_low", title: "95% interval", text: interval },
  ...(report.evidence === "p" ? [{ key: "p_value", title: "p-value", text: (row) => small(row.p_value) }] : []),
  { key: "q_value", title: "q-value", text: (row) => small(row.q_value) },
  { key: "seen", title: "Seen in", text: (row) => `${row.n_condition} vs ${row.n_reference}` },
  { key: "verdict", title: "Result" },
];

function rowsOf(contrast) {
  return records(contrast.rows).map((row, rank) => {
    row.rank = rank;
    row.name = report.names[row.feature];
    for (const key of annotations) row[key] = report.annotation[key][row.feature];
    row.label = row.gene && report.unit === "protein" ? row.gene : row.name;
    row.call = report.calls[row.call];
    row.status = report.statuses[row.status];
    row.verdict = row.q_value === null ? row.status : row.call;
    row.seen = row.n_condition + row.n_reference;
    return row;
  });
}

const alphabet = new Intl.Collator("en", { numeric: true });

/** Empty cells come last whichever way the column is sorted. */
function inOrder(a, b) {
  const [x, y] = [a[state.sort], b[state.sort]];
  const [noX, noY] = [x === null || x === "", y === null || y === ""];
  if (noX || noY) return noX - noY;
  return (typeof x === "string" ? alphabet.compare(x, y) : x - y) * (state.descending ? -1 : 1);
}

function filterRows() {
  const wanted = $("search").value.trim().toLowerCase();
  const onlyCalled = $("only-called").checked;
  const searched = ["name", ...annotations, "status"];
  const matches = (row) => searched.some((key) => row[key].toLowerCase().includes(wanted));
  state.shown = state.rows.filter((row) => !(onlyCalled && row.call === NOT_CALLED) && matches(row)).sort(inOrder);
  const exact = (row) => row.name.toLowerCase() === wanted || row.gene?.toLowerCase() === wanted;
  if (wanted && state.sort === "rank") state.shown.sort((a, b) => exact(b) - exact(a));
  state.page = 0;
}

function tableRow(row) {
  const cells = columns.map(({ key, text }) =>
    text
      ? element("td", { className: "number" }, [text(row)])
      : element("td", { title: row[key], className: key === "verdict" && row.call !== NOT_CALLED ? row.call : "" }, [row[key]]),
  );
  const line = element("tr", { tabIndex: 0, onclick: () => choose(row) }, cells);
  line.onkeydown = (event) => event.key === "Enter" && choose(row);
  return line;
}

const onPage = () => state.shown.slice(state.page * PAGE_SIZE, (state.page + 1) * PAGE_SIZE);

function markRow() {
  onPage().forEach((row, i) => ($("features").tBodies[0].rows[i].ariaCurrent = row === state.chosen ? "true" : null));
}

function showTable() {
  const [rows, first, total] = [onPage(), state.page * PAGE_SIZE, state.shown.length];
  const count = (number) => number.toLocaleString("en");
  $("features").tBodies[0].replaceChildren(...rows.map(tableRow));
  $("position").textContent = total ? `${count(first + 1)}–${count(first + rows.length)} of ${count(total)}` : "No row matches";
  $("previous").disabled = first === 0;
  $("next").disabled = first + PAGE_SIZE >= total;
  $("download").disabled = total === 0;
  markRow();
}

function sortBy(key, heading) {
  state.descending = state.sort === key && !state.descending;
  state.sort = key;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", state.descending ? "descending" : "ascending");
  filterRows();
  showTable();
}

/** Text that a spreadsheet would run gets an apostrophe in front, as in results.tsv. */
function spreadsheetCell(value) {
  if (typeof value !== "string") return value ?? "";
  const inert = new RegExp(`^(?:${report.formula})`).test(value) ? `'${value}` : value;
  return /["\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function download() {
  const keys = ["log2fc", "ci_low", "ci_high", "p_value", "q_value", "n_condition", "n_reference", "status", "call", ...annotations];
  const lines = [
    ["feature", "condition", "reference", ...keys],
    ...state.shown.map((row) => [row.name, ...state.contrast.sides, ...keys.map((key) => row[key])]),
  ];
  const text = lines.map((cells) => cells.map(spreadsheetCell).join("\t") + "\n");
  const href = URL.createObjectURL(new Blob(text, { type: "text/tab-separated-values" }));
  element("a", { href, download: "selection.tsv" }).click();
}

// The chosen feature.

function facts(row) {
  if (row.q_value === null) return `Not tested: ${row.status}.`;
  const fold = `${Number((2 ** Math.abs(row.log2fc)).toPrecision(3))}-fold ${row.log2fc > 0 ? "higher" : "lower"}`;
  const verdict = row.call === NOT_CALLED ? "Not called. Estimated" : "Changed:";
  const absent = row.n_condition && row.n_reference ? "" : " It was seen on one side only, so the size is a rough estimate.";
  return `${verdict} ${fold} in ${state.contrast.sides[0]} (log2 ${fixed(row.log2fc)}, 95% interval ${interval(row)}; q = ${small(row.q_value)}).${absent}`;
}

function showValues(row) {
  const hundredths = report.hundredths[row.feature];
  const values = hundredths?.map((value, i) => ({
    row: row.name,
    sample: report.samples[i],
    condition: report.conditions[i],
    value: value === null ? null : value / 100,
    kind: report.kindNames[report.kinds[row.feature][i] ?? 0],
  }));
  const any = Boolean(values?.some(({ value }) => value !== null));
  $("no-profile").textContent = values
    ? "There is no value to draw."
    : `To keep this file small, it holds the values of the ${report.hundredths.length.toLocaleString("en")} ${report.unit}s with the most evidence only.`;
  $("no-profile").hidden = any;
  $("profile-note").hidden = !any;
  draw("profile", any ? { values } : null);
}

function choose(row) {
  state.chosen = row;
  $("feature-name").textContent = $("feature-name").title = row.gene ? `${row.gene} · ${row.name}` : row.name;
  $("feature-facts").textContent = facts(row);
  markRow();
  ringPoints();
  showValues(row);
  if ($("posterior")) {
    const curve = state.contrast.posteriors[row.feature];
    $("posterior-name").textContent = `Posterior of ${row.label}`;
    $("no-posterior").hidden = Boolean(curve);
    draw("posterior", curve ? { curve: records(curve) } : null);
  }
}

/** Chooses a row and turns the table to it, lifting any filter that hides it. */
function reveal(row) {
  if (!state.shown.includes(row)) {
    $("search").value = "";
    $("only-called").checked = false;
    filterRows();
  }
  state.page = Math.floor(state.shown.indexOf(row) / PAGE_SIZE);
  showTable();
  choose(row);
}

function showContrast(index) {
  const contrast = (state.contrast = report.contrasts[index]);
  state.rows = rowsOf(contrast);
  [...$("contrasts").children].forEach((button, i) => button.setAttribute("aria-pressed", i === index));
  $("thinned").textContent = contrast.note;
  $("thinned").hidden = !contrast.note;
  $("histogram-name").textContent = `${report.evidence}-values, ${contrast.name}`;
  filterRows();
  showTable();
  drawVolcano();
  choose(state.rows.find((row) => row.feature === state.chosen?.feature) ?? state.shown[0] ?? state.rows[0]);
  draw("histogram", { bins: structuredClone(contrast.bins) });
}

// Start.

const headings = columns.map(({ key, title, text }) => {
  const heading = element("th", { className: text ? "number" : "", scope: "col" });
  heading.append(element("button", { onclick: () => sortBy(key, heading) }, [title]));
  return heading;
});
$("features").tHead.append(element("tr", {}, headings));
$("contrasts").append(...report.contrasts.map(({ name }, i) => element("button", { onclick: () => showContrast(i) }, [name])));
for (const link of document.querySelectorAll("[data-contrast]")) link.onclick = () => showContrast(Number(link.dataset.contrast));
$("search").oninput = $("only-called").onchange = () => {
  filterRows();
  showTable();
  if (state.shown.length === 1) choose(state.shown[0]);
  else ringPoints();
};
for (const [id, step] of [["previous", -1], ["next", 1]]) {
  $(id).onclick = () => {
    state.page += step;
    showTable();
  };
}
$("download").onclick = download;

for (const box of document.querySelectorAll("#quality .chart, #diagnostic")) draw(box.id);
showContrast(0);
