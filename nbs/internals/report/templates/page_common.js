// The page's script is these files in a row: page_common, page_drawing, page_volcano, page_table, page_feature,
// page_panels and page_start. Every name reaches the page as text, never as HTML.
const $ = (id) => document.getElementById(id);
const report = JSON.parse($("report-data").textContent);
const [UP, DOWN, NOT_CALLED] = report.calls; // in a pull-down, the first two are both "enriched"
const annotations = Object.keys(report.annotation);

const state = {
  contrast: 0, // its position in report.contrasts
  list: "q_value",
  fdr: report.fdr,
  least: 0, // the threshold on the absolute change
  named: 10,
  adjusted: true, // whether figures show values less the formula's other terms
  unknown: [], // the names in the search that find nothing
  set: null, // the position of the gene set that is lit
  lit: null, // the rows that the search and the set pick, or null if neither is in use
  chosen: null,
  shown: [], // the rows of the table, in its order
  page: 0,
  sort: "rank",
  descending: false,
};

function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function offer(select, names) {
  select?.append(...names.map((name, value) => element("option", { value }, [name])));
}

/** A record for each row of a table that is stored by column. */
const records = (columns) =>
  (Object.values(columns)[0] ?? []).map((_, i) => {
    const record = {};
    for (const name in columns) record[name] = columns[name][i];
    return record;
  });

// Numbers and words.

const count = (number) => number.toLocaleString("en");
const counted = (number, unit = report.unit) => `${count(number)} ${unit}${number === 1 ? "" : "s"}`;
const small = (value) => (value === null ? "" : value && value < 0.001 ? value.toExponential(1).replace("-", "−") : value.toPrecision(2));

/** Two decimals, or as many more as this contrast's changes need: a slope may be tiny. */
const fixed = (value) => (value === null ? "" : value.toFixed(current().decimals).replace("-", "−"));
const interval = (row) => (row.ci_low === null ? "" : `${fixed(row.ci_low)} to ${fixed(row.ci_high)}`);

function rule() {
  const list = state.list === "q_value" ? "q" : "background q";
  return `${list} ≤ ${state.fdr}${state.least ? `, |log2 change| ≥ ${state.least}` : ""}`;
}

// The rows of the result.

const current = () => contrastAt(state.contrast);

/** A contrast with its `table`, strongest row first, which is unpacked when first needed. */
function contrastAt(index) {
  const contrast = report.contrasts[index];
  if (contrast.table) return contrast;
  contrast.table = records(contrast.rows).map((row, rank) => {
    row.rank = rank;
    row.name = report.names[row.feature];
    row.label = report.labels[row.feature] || row.name;
    for (const key of annotations) row[key] = report.annotation[key][row.feature];
    row.status = report.statuses[row.status];
    row.seen = row.n_condition + row.n_reference;
    row.only = Boolean(row.n_condition) === Boolean(row.n_reference) ? null : contrast.sides[row.n_condition ? 0 : 1];
    row.x = row.log2fc;
    return row;
  });
  for (const [position, x] of contrast.lanes) contrast.table[position].x = x;
  for (const [position, measured] of contrast.onMissing) contrast.table[position].measured = measured;
  const largest = contrast.table.reduce((most, row) => Math.max(most, Math.abs(row.log2fc)), 0) || 1;
  contrast.decimals = Math.min(12, Math.max(2, 1 - Math.floor(Math.log10(largest))));
  return contrast;
}

/** A row that was seen on one side only has no measured change, and passes any threshold on it. */
function callOf(row) {
  const q = row[state.list];
  if (q === null || q > state.fdr || (row.only === null && Math.abs(row.log2fc) < state.least)) return NOT_CALLED;
  return row.log2fc > 0 ? UP : DOWN;
}

const isCalled = (row) => callOf(row) !== NOT_CALLED;

const restsOnMissing = (row) => row.measured !== undefined && isCalled(row);

// Downloads.

/** The name of a file of this `kind`, `about` a contrast or a feature. */
const fileName = (kind, about, suffix) => `${[kind, about].filter(Boolean).join("_").replace(/[^\p{L}\p{N}.+-]+/gu, "_").slice(0, 100)}.${suffix}`;

function save(name, content, type) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Text that a spreadsheet would run gets an apostrophe in front, as in results.tsv. */
function spreadsheetCell(value) {
  if (typeof value !== "string") return value ?? "";
  const inert = new RegExp(`^(?:${report.formula})`).test(value) ? `'${value}` : value;
  return /["\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function saveTable(name, lines) {
  save(name, lines.map((cells) => cells.map(spreadsheetCell).join("\t") + "\n").join(""), "text/tab-separated-values");
}
