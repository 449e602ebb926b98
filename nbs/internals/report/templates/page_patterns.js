// The heatmap, the groups, the comparisons side by side, the gene sets and the principal components.
const byName = ({ feature }) => jumpTo(report.names.findIndex((name) => drawable(name) === feature));

function drawHeatmap() {
  const offered = report.charts.heatmaps[$("heatmap-rows").value];
  const spec = $("cluster-samples").checked ? offered.clustered : offered.design;
  draw("heatmap", { spec, widest: 330 + Math.max(220, 24 * report.samples.length), click: byName });
}

function downloadGroups() {
  const { steps, features, groups, courses } = report.groups;
  const label = new Map(report.names.map((name, i) => [name, report.labels[i] || name]));
  saveTable("groups.tsv", [["feature", "name", "group", ...steps], ...features.map((name, i) => [name, label.get(name), groups[i], ...courses[i]])]);
}

/** For each feature that is called anywhere, whether it is in each contrast. */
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

function drawOverlap() {
  const combinations = new Map();
  for (const members of memberships().values()) {
    const key = members.map(Number).join("");
    combinations.set(key, { members, count: (combinations.get(key)?.count ?? 0) + 1 });
  }
  $("no-overlap").hidden = combinations.size > 0;
  $("download-overlap").disabled = combinations.size === 0;
  const commonest = [...combinations.values()].sort((a, b) => b.count - a.count).slice(0, report.mostCombinations);
  const rows = commonest.flatMap(({ members, count }, combination) =>
    members.map((member, contrast) => ({ combination, count, contrast, member, name: report.contrasts[contrast].name })),
  );
  const subtitle = [`Called at ${rule()}`];
  if (commonest.length < combinations.size) subtitle.push(`The ${commonest.length} commonest of ${combinations.size} combinations`);
  const spec = { ...report.charts.overlap, title: { text: "Overlap of the calls", subtitle } };
  draw("overlap", rows.length ? { spec, datasets: { rows }, widest: 260 + 50 * commonest.length } : null);
}

function downloadOverlap() {
  const rows = [...memberships()].map(([feature, members]) => [report.names[feature], report.labels[feature] || report.names[feature], ...members]);
  saveTable("overlap.tsv", [["feature", "name", ...report.contrasts.map(({ name }) => name)], ...rows]);
}

function drawAgainst() {
  const [across, upward] = ["across", "upward"].map((id) => contrastAt($(id).value));
  const measured = ({ table }) => table.filter((row) => row.q_value !== null && row.only === null);
  const others = new Map(measured(upward).map((row) => [row.feature, row]));
  const rows = measured(across)
    .filter(({ feature }) => others.has(feature))
    .map((row) => {
      const other = others.get(row.feature);
      const code = 2 * !isCalled(row) + !isCalled(other);
      return { feature: row.feature, label: row.label, x: row.log2fc, y: other.log2fc, code, called: report.agreement[code] };
    })
    .sort((a, b) => b.code - a.code);
  const spec = structuredClone(report.charts.changes);
  spec.encoding.x.title = [across.name, across.change];
  spec.encoding.y.title = [upward.name, upward.change];
  const leftOut = across.table.length - rows.length;
  spec.title = { text: "One change against another", subtitle: [`Called at ${rule()}`, ...(leftOut ? [`${count(leftOut)} not measured in both are left out`] : [])] };
  draw("against", { spec, datasets: { rows }, widest: 460, click: ({ feature }) => jumpTo(feature) });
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
  const [rows, spec] = [records(report.sets.rows[state.contrast]), report.charts.sets[state.contrast]];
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
  $("no-sets").hidden = rows.length > 0;
  $("some-sets").hidden = rows.length === 0;
  const click = ({ name }) => name && jumpToSet(report.sets.names.findIndex((one) => drawable(one) === name));
  draw("sets", spec && { spec, click });
}

function downloadSets() {
  const keys = ["direction", "overlap", "size", "fold_enrichment", "p_value", "q_value"];
  const rows = records(report.sets.rows[state.contrast]).map((row) => [report.sets.names[row.set], ...current().label, ...keys.map((key) => row[key])]);
  saveTable("gene-sets.tsv", [["set", "condition", "reference", ...keys], ...rows]);
}

function drawComponents() {
  draw("pca", { spec: report.charts.components[$("colour").value].spec });
}
