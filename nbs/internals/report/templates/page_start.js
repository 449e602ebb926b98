// What each control does, and the first drawing.

/** After a change of the search, the gene set or a threshold. */
function showSelection() {
  filterRows();
  showTable();
  drawVolcano();
  const { table, isFTest } = current();
  const tally = (rows) => {
    const hits = rows.filter(isCalled);
    const up = hits.filter((row) => row.log2fc > 0).length;
    return [hits.length, isFTest || report.pulldown || !hits.length ? "" : ` (${count(up)} up, ${count(hits.length - up)} down)`];
  };
  const word = report.pulldown ? "enriched" : "significant";
  const [hits, ways] = tally(table);
  const [litHits, litWays] = tally([...(state.lit ?? [])]);
  const lit = state.lit ? ` ${count(state.lit.size)} lit, of which ${count(litHits)} ${word}${litWays}.` : "";
  $("called").textContent = `${counted(hits)} ${word}${ways}.${lit}`;
  const oneSided = state.least ? table.filter((row) => row.only !== null && isCalled(row)).length : 0;
  $("one-sided-note").textContent = `Seen on one side only, and kept whatever the filter: ${counted(oneSided)}.`;
  $("one-sided-note").hidden = !oneSided;
  const more = state.unknown.length > 30 ? ` and ${count(state.unknown.length - 30)} more` : "";
  $("not-found").textContent = `Not found${current().note ? " among the rows that this file holds" : ""}: ${state.unknown.slice(0, 30).join(", ")}${more}.`;
  $("not-found").hidden = !state.unknown.length;
  $("filter-note").classList.toggle("filtering", state.least > 0);
}

function showContrast(index) {
  state.contrast = index;
  const { table, note, hasSides, isFTest, effect, change } = current();
  state.chosen = table.find((row) => row.feature === state.chosen?.feature) ?? null;
  [...$("contrasts").children].forEach((button, i) => button.setAttribute("aria-pressed", i === index));
  $("thinned").textContent = note;
  $("thinned").hidden = !note;
  $("least-name").textContent = hasSides ? "log2 change" : "log2 effect";
  $("change-note").textContent = hasSides
    ? "A log2 fold change of 1 is a doubling, and −1 a halving."
    : `The ${isFTest ? change : "effect"} is in log2 units, in which 1 is a doubling${effect && !isFTest ? `: ${effect}` : ""}.`;
  showHeadings();
  showSelection();
  choose(state.chosen ?? state.shown[0] ?? table[0]);
  drawPanels(({ perContrast }) => perContrast);
  if (report.sets) showSets();
}

/** A number that is not allowed is marked, and changes nothing. One between the steps of the arrows is allowed. */
function takeThresholds() {
  for (const id of ["fdr", "least", "named"]) {
    const { badInput, rangeOverflow, rangeUnderflow, valueMissing } = $(id).validity;
    const wrong = badInput || rangeOverflow || rangeUnderflow || valueMissing;
    $(id).setAttribute("aria-invalid", wrong);
    if (!wrong) state[id] = Number($(id).value);
  }
  state.list = $("list")?.value ?? "q_value";
  showSelection();
  $("feature-facts").textContent = facts(state.chosen);
  drawPanels(({ name }) => name in SCRIPTED);
}

function takeAdjustment() {
  state.adjusted = $("adjusted").checked;
  showValues(state.chosen);
  drawPanels(({ adjustable }) => adjustable);
}

/** The clipboard may be refused to a file on disk. The text is then selected, and copied the older way. */
async function copyMethods() {
  const references = [...$("references").children].map(({ textContent }) => textContent);
  try {
    await navigator.clipboard.writeText([$("paragraph").textContent, "", ...references].join("\n"));
    $("copied").textContent = "Copied.";
  } catch {
    getSelection().setBaseAndExtent($("paragraph"), 0, $("references"), references.length);
    $("copied").textContent = document.execCommand("copy") ? "Copied." : "Selected: press Ctrl+C to copy.";
  }
}

function turnPage(step) {
  state.page += step;
  showTable();
  // a button that has become disabled would lose the keyboard's place
  if (document.activeElement.disabled) $(step > 0 ? "previous" : "next").focus();
}

/** The feature on show is always among those found. */
function search() {
  showSelection();
  if (state.shown.length && !state.shown.includes(state.chosen)) choose(state.shown[0]);
}

function on(event, handlers) {
  for (const [id, handler] of Object.entries(handlers)) $(id)?.addEventListener(event, () => handler());
}

const contrastNames = report.contrasts.map(({ name }) => name);
$("contrasts").append(...contrastNames.map((name, i) => element("button", { onclick: () => showContrast(i) }, [name])));
for (const link of document.querySelectorAll("[data-contrast]")) link.onclick = () => showContrast(Number(link.dataset.contrast));
offer($("sets-contrast"), contrastNames);
for (const panel of report.charts.panels) for (const { id } of panel.menus) $(id).onchange = () => drawPanel(panel);
if (report.sets) {
  offer($("set"), report.sets.names);
  $("set").append(...[...$("set").options].slice(1).sort((a, b) => alphabet.compare(a.text, b.text)));
  $("set").value = "";
}

on("input", { search, fdr: takeThresholds, least: takeThresholds, named: takeThresholds });
on("change", {
  list: takeThresholds,
  "only-called": search,
  adjusted: takeAdjustment,
  set: () => {
    state.set = $("set").value === "" ? null : Number($("set").value);
    search();
  },
  "sets-contrast": () => showContrast(Number($("sets-contrast").value)),
});
on("click", {
  previous: () => turnPage(-1),
  next: () => turnPage(1),
  download: downloadRows,
  "download-set-table": downloadSets,
  "copy-methods": copyMethods,
});

startDrawing();
// The page opens on the first contrast in which something changed.
showContrast(Math.max(0, report.contrasts.findIndex(({ rows }) => rows.call.some((call) => report.calls[call] !== NOT_CALLED))));
drawPanels(({ perContrast }) => !perContrast);
