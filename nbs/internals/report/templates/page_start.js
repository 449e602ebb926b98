// What each control does, and the first drawing.

/** After a change of the search, the gene set or a threshold. */
function showSelection() {
  filterRows();
  showTable();
  drawVolcano();
  const { table, isFTest } = current();
  const [up, down] = [UP, DOWN].map((call) => table.filter((row) => callOf(row) === call).length);
  const ways = isFTest ? "" : ` (${count(up)} up, ${count(down)} down)`;
  const lit = state.lit ? ` ${count(state.lit.size)} lit, of which ${count([...state.lit].filter(isCalled).length)} called.` : "";
  $("called").textContent = `${counted(up + down)} called${ways}.${lit}`;
  $("filter-note").classList.toggle("filtering", state.least > 0);
}

function showContrast(index) {
  state.contrast = index;
  const { table, note, name, bins } = current();
  state.chosen = table.find((row) => row.feature === state.chosen?.feature) ?? null;
  [...$("contrasts").children].forEach((button, i) => button.setAttribute("aria-pressed", i === index));
  $("thinned").textContent = note;
  $("thinned").hidden = !note;
  $("histogram-name").textContent = `${report.evidence}-values, ${name}`;
  showHeadings();
  showSelection();
  choose(state.chosen ?? state.shown[0] ?? table[0]);
  draw("histogram", { spec: report.charts.histogram, datasets: { bins }, titleWhenSaved: name });
  if (report.sets) showSets();
}

function drawSideBySide() {
  if (!$("overlap")) return;
  drawOverlap();
  drawAgainst();
}

/** A number that is not allowed is marked by the style sheet, and changes nothing. */
function takeThresholds() {
  for (const id of ["fdr", "least", "named"]) if ($(id).validity.valid) state[id] = Number($(id).value);
  state.list = $("list")?.value ?? "q_value";
  showSelection();
  $("feature-facts").textContent = facts(state.chosen);
  drawSideBySide();
}

function turnPage(step) {
  state.page += step;
  showTable();
  // a button that has become disabled would lose the keyboard's place
  if (document.activeElement.disabled) $(step > 0 ? "previous" : "next").focus();
}

function search() {
  showSelection();
  if (state.shown.length === 1) choose(state.shown[0]);
}

function on(event, handlers) {
  for (const [id, handler] of Object.entries(handlers)) $(id)?.addEventListener(event, () => handler());
}

const contrastNames = report.contrasts.map(({ name }) => name);
$("contrasts").append(...contrastNames.map((name, i) => element("button", { onclick: () => showContrast(i) }, [name])));
for (const link of document.querySelectorAll("[data-contrast]")) link.onclick = () => showContrast(Number(link.dataset.contrast));
for (const id of ["across", "upward", "sets-contrast"]) offer($(id), contrastNames);
if ($("upward")) $("upward").value = 1;
offer($("heatmap-rows"), report.charts.heatmaps.map(({ name }) => name));
offer($("colour"), report.charts.components.map(({ name }) => name));
if (report.sets) {
  offer($("set"), report.sets.names);
  $("set").append(...[...$("set").options].slice(1).sort((a, b) => alphabet.compare(a.text, b.text)));
  $("set").value = "";
}

on("input", { search, fdr: takeThresholds, least: takeThresholds, named: takeThresholds });
on("change", {
  list: takeThresholds,
  "only-called": search,
  set: () => lightSet($("set").value === "" ? null : Number($("set").value)),
  "sets-contrast": () => showContrast(Number($("sets-contrast").value)),
  "heatmap-rows": drawHeatmap,
  "cluster-samples": drawHeatmap,
  across: drawAgainst,
  upward: drawAgainst,
  colour: drawComponents,
});
on("click", {
  previous: () => turnPage(-1),
  next: () => turnPage(1),
  download: downloadRows,
  "download-groups": downloadGroups,
  "download-overlap": downloadOverlap,
  "download-sets": downloadSets,
});

startDrawing();
// The page opens on the first contrast in which something changed.
showContrast(Math.max(0, report.contrasts.findIndex(({ rows }) => rows.call.some((call) => report.calls[call] !== NOT_CALLED))));
if ($("heatmap")) drawHeatmap();
drawSideBySide();
drawComponents();
for (const [id, spec] of Object.entries(report.charts.fixed)) draw(id, { spec, click: id === "groups" ? byName : undefined, widest: id === "correlation" ? 560 : undefined });
