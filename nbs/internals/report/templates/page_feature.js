// The chosen feature: what was found, its values, its peptides and any posterior.
const MISSING = -32768; // a missing value among the peptides'
let peptideValues;

function facts(row) {
  const { sides, hasSides, isFTest, effect } = current();
  const apart = row.only === null ? "" : `Seen only in ${row.only}, in ${counted(row.seen, "sample")}, so no ${hasSides ? "fold " : ""}change can be measured`;
  if (row.q_value === null) return `Not tested: ${row.status}.${apart && ` ${apart}.`}`;
  const found = isCalled(row) ? (report.pulldown ? "Enriched." : "Changed.") : `${capital(NOT_CALLED)}.`;
  const q = `q\u00a0=\u00a0${small(row.q_value)}${row.q_background == null ? "" : `, background q\u00a0=\u00a0${small(row.q_background)}`}`;
  if (apart) return `${found} ${apart} (${q}).`;
  if (isFTest) return `${found} The largest fitted difference is ${fixed(row.log2fc)} log2 units (F test, ${q}).${missingEvidence(row)}`;
  const sure = `95% interval ${interval(row)}; ${q}`;
  if (!hasSides) return `${found} Estimated ${effect || "effect"}: ${fixed(row.log2fc)} log2 units (${sure}).${missingEvidence(row)}`;
  const fold = `${Number((2 ** Math.abs(row.log2fc)).toPrecision(3))}-fold ${row.log2fc > 0 ? "higher" : "lower"}`;
  return `${found} Estimated ${fold} in ${sides[0]} (log2 ${fixed(row.log2fc)}, ${sure}).${missingEvidence(row)}`;
}

function missingEvidence({ measured, log2fc, n_condition, n_reference }) {
  if (measured === undefined) return "";
  const { sides, hasSides } = current();
  const where = hasSides ? `${counted(n_condition, "sample")} of ${sides[0]} and ${n_reference} of ${sides[1]}` : "only some samples";
  const alone = measured === null ? "" : `, and the measured values alone ${measured * log2fc < 0 ? "point the other way, at" : "give"} ${fixed(measured)} log2 units`;
  return ` This rests mainly on missing values: it was seen in ${where}${alone}.`;
}

/** The rows of a profile chart for one line of `hundredths`. */
function bySample(name, hundredths, kinds) {
  return Array.from(hundredths, (value, i) => ({
    row: name,
    sample: report.samples[i],
    condition: report.conditions[i],
    value: value === null || value === MISSING ? null : value / 100,
    kind: report.kindNames[kinds[i] ?? 0],
  }));
}

const keptOnly = (what, number) => `To keep this file small, it holds the ${what} of the ${counted(number)} with the most evidence only.`;

function showValues(row) {
  const offsets = state.adjusted ? report.offsets : null;
  const adjust = (value, i) => (value === null || !offsets ? value : value - offsets.hundredths[row.feature][offsets.columns[i]]);
  const hundredths = report.hundredths[row.feature]?.map(adjust);
  const values = hundredths && bySample(row.name, hundredths, report.kinds[row.feature]);
  const any = Boolean(values?.some(({ value }) => value !== null));
  const { spec, note } = report.charts.profiles.find(({ contrasts }) => contrasts.includes(state.contrast));
  $("no-profile").textContent = values ? "There is no value to draw." : keptOnly("values", report.hundredths.length);
  $("no-profile").hidden = any;
  $("profile-note").hidden = !any;
  $("profile-key").textContent = `${offsets?.note ?? ""} ${note}`;
  const titleWhenSaved = { text: row.label, subtitle: offsets?.note ?? "" };
  draw("profile", any ? { spec, datasets: { values }, titleWhenSaved, about: row.label } : null);
}

function showPeptides(row) {
  const { totals, starts, names, kinds, hundredths } = report.peptides;
  const [first, end, samples] = [starts[row.feature], starts[row.feature + 1], report.samples.length];
  if (!(end > first)) {
    $("peptides-note").textContent = row.feature < totals.length ? "It has no peptide of its own to draw." : keptOnly("peptides", totals.length);
    return draw("peptides", null);
  }
  if (!peptideValues) {
    const text = atob(hundredths);
    peptideValues = new Int16Array(text.length / 2);
    for (let i = 0; i < peptideValues.length; i++) peptideValues[i] = text.charCodeAt(2 * i) | (text.charCodeAt(2 * i + 1) << 8);
  }
  const values = [];
  for (let k = first; k < end; k++) values.push(...bySample(names[k], peptideValues.subarray(k * samples, (k + 1) * samples), kinds[k]));
  const total = totals[row.feature];
  $("peptides-note").textContent = end - first < total ? `The ${end - first} of its ${count(total)} peptides that were seen most often, a line each.` : `Its ${counted(total, "peptide")}, a line each.`;
  if (report.offsets) $("peptides-note").textContent += " They are not adjusted.";
  draw("peptides", { spec: report.charts.peptides, datasets: { values }, titleWhenSaved: { text: `Peptides of ${row.label}` }, about: row.label });
}

function choose(row) {
  state.chosen = row;
  const name = row.label.includes(row.name) ? row.label : `${row.label} · ${row.name}`;
  $("feature-name").textContent = $("feature-name").title = name;
  $("feature-facts").textContent = facts(row);
  markRow();
  moveRing();
  showValues(row);
  if (report.peptides) showPeptides(row);
  if ($("posterior")) {
    const curve = current().posteriors[row.feature];
    $("posterior-name").textContent = `Posterior of ${row.label}`;
    $("no-posterior").hidden = Boolean(curve);
    const spec = structuredClone(report.charts.posterior);
    for (const { encoding } of spec.layer) if (encoding.x.title) encoding.x.title = `${current().change} (95% interval shaded)`;
    const about = `${row.label} ${current().name}`;
    draw("posterior", curve ? { spec, datasets: { curve: records(curve) }, titleWhenSaved: { text: row.label, subtitle: current().name }, about } : null);
  }
}

/** Chooses a feature by its position in report.names, and turns the table to it, lifting any filter that hides it. */
function reveal(feature) {
  const row = current().table.find((one) => one.feature === feature);
  if (!row) return;
  if (!state.shown.includes(row)) {
    $("search").value = "";
    $("only-called").checked = false;
    lightSet(null);
  }
  state.page = Math.floor(state.shown.indexOf(row) / PAGE_SIZE);
  showTable();
  choose(row);
}

/** The same from a chart further down the page. */
function jumpTo(feature) {
  if (!(feature >= 0)) return;
  reveal(feature);
  $("changes").scrollIntoView();
}
