// The volcano, with its labels placed as in proteoquant.report.volcano but for the width that it has here.
const LABEL_LETTERS = 18;
const HALF_HEIGHT = 6.5;
const DISTANCES = [5, 14, 26, 40, 58, 80];
const ANGLES = Array.from({ length: 16 }, (_, k) => (k * Math.PI) / 8);
const ALONG_LINE = [0.2, 0.4, 0.6, 0.8, 1];
const COST_OF_COVERING = 15;
const MOST_RINGS = 600;
const ruler = element("canvas").getContext("2d");

const shortened = (name) => (name.length <= LABEL_LETTERS ? name : `${name.slice(0, LABEL_LETTERS / 2)}…${name.slice(1 - LABEL_LETTERS / 2)}`);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** How many of `others` the `box` touches. Each has a centre x, y and half sizes w, h. */
function touching(box, others) {
  let found = 0;
  for (const other of others) found += Math.abs(box.x - other.x) < box.w + other.w && Math.abs(box.y - other.y) < box.h + other.h;
  return found;
}

/** For each of `points`, with its `text`, a free box and the `tip` of its line, or null. All is in pixels. */
function placeLabels(points, crowd, width, height) {
  const taken = [];
  return points.map((point) => {
    ruler.font = `${point.bold ? "bold " : ""}11px ${FONT}`;
    const [w, h] = [ruler.measureText(point.text).width / 2 + 2, HALF_HEIGHT];
    const reach = DISTANCES.at(-1);
    const near = crowd.filter(({ x, y }) => Math.abs(x - point.x) < reach + 2 * w && Math.abs(y - point.y) < reach + 2 * h);
    let best = null;
    for (const distance of DISTANCES) {
      if (best && best.cost <= distance) break;
      for (const angle of ANGLES) {
        const [dx, dy] = [Math.cos(angle), Math.sin(angle)];
        const box = { x: point.x + distance * dx + clamp(1.5 * dx, -1, 1) * w, y: point.y + distance * dy + clamp(1.5 * dy, -1, 1) * h, w, h };
        const inside = box.x >= w && box.x <= width - w && box.y >= h && box.y <= height - h;
        if (!inside || touching(box, taken) || touching(box, points)) continue;
        box.tip = { x: clamp(point.x, box.x - w, box.x + w), y: clamp(point.y, box.y - h, box.y + h) };
        box.line = ALONG_LINE.map((t) => ({ x: point.x + t * (box.tip.x - point.x), y: point.y + t * (box.tip.y - point.y), w: 1, h: 1 }));
        const crossed = box.line.reduce((sum, at) => sum + touching(at, taken), 0);
        box.cost = distance + COST_OF_COVERING * (touching(box, near) + crossed);
        if (!best || box.cost < best.cost) best = box;
      }
    }
    if (best) {
      taken.push(best);
      crowd.push(...best.line);
    }
    return best;
  });
}

/** The first `most` of `rows`, from the two directions in turn. */
function inTurn(rows, most) {
  const sides = [rows.filter((row) => row.x > 0), rows.filter((row) => row.x <= 0)];
  const turns = sides.flatMap((side) => side.slice(0, most).map((row, turn) => ({ row, turn })));
  return turns.sort((a, b) => a.turn - b.turn || a.row.rank - b.row.rank).slice(0, most).map(({ row }) => row);
}

function point(row) {
  const { feature, label, log2fc, x, height, q_value, only } = row;
  return { feature, label, log2fc, x, height, q_value, only, call: callOf(row), on_missing: restsOnMissing(row), dim: state.lit !== null && !state.lit.has(row) };
}

const inVolcano = () => current().table.filter((row) => row.height !== null && (row.drawn || isCalled(row) || state.lit?.has(row)));

/** Rings the `selected` row, if any, and the lit ones, and names the strongest. */
function markPoints(view, selected) {
  const [rows, x, y] = [inVolcano(), view.scale("x"), view.scale("y")];
  const wanted = rows.filter((row) => (state.lit ? state.lit.has(row) : isCalled(row)));
  const chosen = selected && selected.height !== null ? [selected] : [];
  const named = [...new Set([...chosen, ...inTurn(wanted, state.named)])];
  const ringed = new Set(state.lit && wanted.length <= MOST_RINGS ? wanted : []);
  const pixels = (row, radius) => ({ x: x(row.x), y: y(row.height), w: radius, h: radius });
  const texts = named.map((row) => ({ ...pixels(row, row === selected ? 7 : 3), text: shortened(row.label), bold: row === selected }));
  const boxes = placeLabels(texts, rows.map((row) => pixels(row, 1)), view.width(), view.height());
  const marked = [...new Set([...named, ...ringed])].map((row, i) => {
    const box = boxes[i];
    const place = box && { text: texts[i].text, text_x: x.invert(box.x), text_y: y.invert(box.y), tip_x: x.invert(box.tip.x), tip_y: y.invert(box.tip.y) };
    return { ...point(row), ...place, chosen: row === selected, ring: ringed.has(row) };
  });
  return view.data("marked", drawableRows(marked)).runAsync();
}

function volcanoNote() {
  const contrast = current();
  const apart = contrast.table.filter((row) => row.only !== null);
  const untested = apart.filter((row) => row.height === null).length;
  const notes = [];
  if (contrast.isFTest) notes.push("An F test has no direction: the colours give the sign of the largest fitted difference.");
  if (apart.length > untested) notes.push("Grey lanes: seen on one side only, so without a measured change.");
  if (untested) notes.push(`Seen on one side only and not tested, so not drawn: ${counted(untested)}.`);
  return notes.join(" ");
}

function drawVolcano() {
  const rows = inVolcano();
  $("no-volcano").hidden = rows.length > 0;
  $("volcano-note").textContent = volcanoNote();
  if (!rows.length) return draw("volcano", null);
  const stored = report.charts.volcanoes[state.contrast];
  const beyond = current().table.filter((row) => row.only === null && row.x !== row.log2fc).length;
  const diamonds = beyond ? `; diamonds: ${count(beyond)} beyond the axis` : "";
  const subtitle = [`Significant at ${rule()}${diamonds}`];
  if (rows.some(restsOnMissing)) subtitle.push("Squares: rest mainly on missing values");
  if (state.set !== null) subtitle.push(`Ringed: ${report.sets.names[state.set]}`);
  draw("volcano", {
    spec: { ...stored, title: { ...stored.title, subtitle } },
    datasets: {
      points: rows.reverse().map(point).sort((a, b) => b.dim - a.dim),
      marked: [],
      limits: state.least ? [{ x: -state.least }, { x: state.least }] : [],
    },
    about: current().name,
    finish: (view) => markPoints(view, state.chosen),
    finishWhenSaved: (view) => markPoints(view, null),
    click: ({ feature }) => reveal(feature),
  });
}

function moveRing() {
  if (waiting.has("volcano")) return; // it will be drawn with its ring
  enqueue("ring", "volcano", () => views.volcano && markPoints(views.volcano.view, state.chosen));
}
