// The panels of proteoquant.report.panels, and the table of gene sets.
const byName = ({ feature }) => jumpTo(report.names.findIndex((name) => drawable(name) === feature));
const bySet = ({ name }) => name && jumpToSet(report.sets.names.findIndex((one) => drawable(one) === name));

// What a few panels add. Any other is drawn as it is stored, and a click on a feature shows that feature.
const SCRIPTED = { overlap: overlapVersion, scatter: scatterVersion };
const CLICKS = { sets: bySet, scatter: ({ feature }) => jumpTo(feature) };
const WIDEST = { heatmap: 360 + Math.max(220, 24 * report.samples.length), correlation: 560, scatter: 460 };

/** A version has a `spec`, perhaps with `datasets` and the `lines` of a table, or else the `reason` that it has none. */
function drawPanel({ name, menus, versions, perContrast, adjustable }) {
  const chosen = menus.map(({ id }) => $(id).selectedOptions[0]);
  const key = [perContrast ? state.contrast : 0, Number(state.adjusted || !adjustable), ...chosen.map(({ value }) => value)];
  const version = SCRIPTED[name]?.(...chosen.map(({ text }) => text)) ?? versions[key.join()];
  const { spec, reason } = version;
  const lines = version.lines ?? spec?.usermeta?.lines;
  const choices = chosen.filter((option) => option.index > 0 || SCRIPTED[name]).map(({ text }) => text);
  const about = [...(perContrast ? [current().name] : []), ...choices, ...(adjustable && !state.adjusted ? ["unadjusted"] : [])].join(" ");
  $(`no-${name}`).textContent = reason ?? "";
  $(`no-${name}`).hidden = !reason;
  $(`about-${name}`).hidden = !spec;
  $(`download-${name}`).hidden = !lines;
  $(`download-${name}`).onclick = () => saveTable(fileName(name, about, "tsv"), lines);
  draw(name, spec ? { widest: WIDEST[name], ...version, about, click: CLICKS[name] ?? byName } : null);
}

function drawPanels(wanted) {
  report.charts.panels.filter(wanted).forEach(drawPanel);
}

/** For each feature that is significant anywhere, whether it is in each contrast. */
function memberships() {
  const found = new Map();
  report.contrasts.forEach((_, k) => {
    for (const { feature } of contrastAt(k).table.filter(isCalled)) {
      if (!found.has(feature)) found.set(feature, report.contrasts.map(() => false));
      found.get(feature)[k] = true;
    }
  });
  return found;
}

function overlapVersion() {
  const [found, combinations] = [memberships(), new Map()];
  if (!found.size) return { reason: `Nothing is significant at ${rule()}, so there is nothing to draw.` };
  for (const members of found.values()) {
    const key = members.map(Number).join("");
    combinations.set(key, { members, count: (combinations.get(key)?.count ?? 0) + 1 });
  }
  const commonest = [...combinations.values()].sort((a, b) => b.count - a.count).slice(0, report.mostCombinations);
  const rows = commonest.flatMap(({ members, count }, combination) =>
    members.map((member, contrast) => ({ combination, count, contrast, member, name: report.contrasts[contrast].name })),
  );
  const subtitle = [`Significant at ${rule()}`];
  if (commonest.length < combinations.size) subtitle.push(`The ${commonest.length} commonest of ${combinations.size} combinations`);
  const spec = { ...report.charts.overlap, title: { text: "Overlap of the hits", subtitle } };
  const lines = [...found].map(([feature, members]) => [report.names[feature], report.labels[feature] || report.names[feature], ...members]);
  lines.unshift(["feature", "name", ...report.contrasts.map(({ name }) => name)]);
  return { spec, datasets: { rows }, lines, widest: 260 + 50 * commonest.length };
}

function scatterVersion(...names) {
  const plain = (text) => text.trim().replace(/\s+/g, " "); // as a menu shows it
  const [across, upward] = names.map((text) => contrastAt(report.contrasts.findIndex(({ name }) => plain(name) === plain(text))));
  const measured = ({ table }) => table.filter((row) => row.q_value !== null && row.only === null);
  const others = new Map(measured(upward).map((row) => [row.feature, row]));
  const rows = measured(across)
    .filter(({ feature }) => others.has(feature))
    .map((row) => {
      const other = others.get(row.feature);
      const code = 2 * !isCalled(row) + !isCalled(other);
      return { feature: row.feature, label: row.label, x: row.log2fc, y: other.log2fc, code, significant: report.agreement[code] };
    })
    .sort((a, b) => b.code - a.code);
  const spec = structuredClone(report.charts.changes);
  spec.encoding.x.title = [across.name, across.change];
  spec.encoding.y.title = [upward.name, upward.change];
  const leftOut = across.table.length - rows.length;
  spec.title = { text: "One change against another", subtitle: [`Significant at ${rule()}`, ...(leftOut ? [`${count(leftOut)} not measured in both are left out`] : [])] };
  return { spec, datasets: { rows } };
}

// Gene sets.

function lightSet(set) {
  state.set = set;
  if ($("set")) $("set").value = set ?? "";
  showSelection();
}

function jumpToSet(set) {
  $("search").value = "";
  lightSet(set);
  if (state.shown.length) choose(state.shown[0]);
  $("changes").scrollIntoView();
  $("set").focus({ preventScroll: true });
}

function showSets() {
  const rows = records(report.sets.rows[state.contrast]);
  const line = (row) => {
    const enriched = row.q_value <= report.fdr;
    const numbers = [`${row.overlap} of ${row.size}`, row.fold_enrichment.toFixed(1), small(row.q_value)];
    return element("tr", {}, [
      element("td", {}, [element("button", { onclick: () => jumpToSet(row.set) }, [report.sets.names[row.set]])]),
      element("td", { className: enriched ? row.direction : "" }, [row.direction]),
      ...numbers.map((text) => element("td", { className: "number" }, [text])),
    ]);
  };
  $("sets-contrast").value = state.contrast;
  $("set-table").tBodies[0].replaceChildren(...rows.map(line));
  $("some-sets").hidden = rows.length === 0;
}

function downloadSets() {
  const keys = ["direction", "overlap", "size", "fold_enrichment", "p_value", "q_value"];
  const rows = records(report.sets.rows[state.contrast]).map((row) => [report.sets.names[row.set], ...current().label, ...keys.map((key) => row[key])]);
  saveTable(fileName("gene-sets", current().name, "tsv"), [["set", "condition", "reference", ...keys], ...rows]);
}
