// Drawing charts at the width of their place, and saving them at the width of a journal's column.
const FONT = 'Arial, "Liberation Sans", Helvetica, sans-serif';
const NARROW = 480; // pixels, under which legends go beneath a chart
const PADDING = 5; // pixels around a chart
const ON_CANVAS = ["volcano", "heatmap", "scatter", "correlation", "diagnostic"];
const UNITS_PER_MM = (72 / 25.4) * (11 / 7); // so that labels of 11 units come to 7 points

const views = (window.charts = {});
const drawings = new Map(); // by id: what each chart last showed
const waiting = new Map(); // by key: work not yet begun
let queue = Promise.resolve();

/** Work is done in turn, and of several requests with one key only the last. */
function enqueue(key, id, work) {
  document.body.dataset.state = "drawing";
  const known = waiting.has(key);
  waiting.set(key, work);
  if (known) return;
  const mine = (queue = queue
    .then(() => new Promise((resume) => setTimeout(resume))) // lets the page paint and take input
    .then(() => {
      const latest = waiting.get(key);
      waiting.delete(key);
      return latest();
    })
    .catch((error) => {
      $(id).textContent = `This chart could not be drawn: ${error.message}`;
      console.error(error);
    })
    .then(() => {
      if (queue === mine) document.body.dataset.state = "ready";
    }));
}

/** Vega cannot look up a name that every JavaScript object has, such as "constructor". */
const drawable = (value) => (typeof value === "string" && value in Object.prototype ? `${value} ` : value);

function drawableRows(rows) {
  return rows.map((row) => {
    const copy = {};
    for (const name in row) copy[name] = drawable(row[name]);
    return copy;
  });
}

/** A copy of a stored specification, with its tables unpacked. */
function unpacked(part) {
  if (part === null || typeof part !== "object") return part;
  if (Array.isArray(part)) return part.map(unpacked);
  if (typeof part.table !== "number") return Object.fromEntries(Object.entries(part).map(([key, value]) => [key, unpacked(value)]));
  const decoded = ([name, column]) => [name, column.codes ? column.codes.map((code) => column.levels[code] ?? null) : column];
  return { values: records(Object.fromEntries(Object.entries(report.tables[part.table]).map(decoded))) };
}

/** The specification of a drawing for `width` pixels. Panels wrap, and all else stretches. */
function fitted({ spec: stored, datasets }, width) {
  const spec = unpacked(stored);
  spec.datasets = { ...spec.datasets };
  for (const name in datasets) spec.datasets[name] = drawableRows(datasets[name]);
  const { theme } = report.charts;
  const beneath = { orient: "bottom", columns: 3, labelLimit: 95, gradientDirection: "horizontal", layout: { bottom: { direction: "vertical", margin: 6 } } };
  spec.config = {
    ...theme,
    font: FONT,
    title: { ...theme.title, limit: width - 12 },
    legend: { ...theme.legend, labelLimit: 130, titleLimit: 130, ...(width < NARROW ? beneath : {}) },
  };
  if (spec.facet) {
    const ownAxes = Boolean(spec.resolve?.scale);
    const gap = ownAxes ? 70 : 24;
    spec.columns = Math.max(1, Math.floor((width - 50) / ((ownAxes ? 240 : 120) + gap)));
    spec.spec.width = Math.min(320, Math.floor((width - (ownAxes ? 10 : 60)) / spec.columns) - gap);
  } else if (spec.mark || spec.layer) {
    Object.assign(spec, { width: width - 2 * PADDING, padding: PADDING, autosize: { type: "fit-x" } });
  }
  return spec;
}

/** By how many pixels the keys beside a chart reach below it. Vega cuts them off there when it fits a chart to a width. */
function overhang(view) {
  const parts = view.scenegraph().root.items[0].items;
  const isBeside = ({ role, items }) => role === "legend" && items[0]?.orient === "right";
  const lowest = (some) => Math.max(view.height(), ...some.map(({ bounds }) => bounds.y2));
  return Math.ceil(lowest(parts.filter(isBeside)) - lowest(parts.filter(({ role }) => role !== "mark" && role !== "legend")));
}

async function embed(box, drawing, width, renderer) {
  // Errors only: Vega warns of every empty layer, and ours may be empty.
  const drawn = await vegaEmbed(box, fitted(drawing, width), { renderer, actions: false, logLevel: 1 });
  const bottom = PADDING + overhang(drawn.view);
  if (bottom > PADDING) await drawn.view.padding({ top: PADDING, left: PADDING, right: PADDING, bottom }).runAsync();
  await drawing.finish?.(drawn.view);
  return drawn;
}

/**
 * Draws the chart `id`, or hides it if `drawing` is null. A drawing has a `spec`, and may have `datasets` of rows by name,
 * the most pixels that it should take (`widest`), work to `finish` on its view, and what to do on a `click` on a row. A saved
 * figure gets the `titleWhenSaved` and the work to `finishWhenSaved` in their place, and is named after what it is `about`.
 */
function draw(id, drawing) {
  const box = $(id);
  if (!box) return;
  drawings.set(id, drawing);
  enqueue(id, id, async () => {
    views[id]?.finalize();
    delete views[id];
    box.hidden = drawing === null;
    if (box.hidden) return box.replaceChildren();
    box.style.minHeight = `${box.offsetHeight}px`;
    const width = Math.min(box.clientWidth, drawing.widest ?? Infinity);
    const drawn = await embed(box, drawing, width, ON_CANVAS.includes(id) ? "canvas" : "svg");
    box.style.minHeight = "";
    drawn.view.addEventListener("click", (_, item) => item?.datum && drawing.click?.(item.datum));
    const { title } = drawing.spec;
    box.ariaLabel = `Chart: ${title?.text ?? (title || id)}`;
    views[id] = drawn;
  });
}

/** The chart `id` as an SVG element `millimetres` wide. */
async function figureOf(id, millimetres) {
  const drawing = drawings.get(id);
  const title = drawing.titleWhenSaved ? { ...drawing.titleWhenSaved, text: drawable(drawing.titleWhenSaved.text) } : drawing.spec.title;
  const titled = { ...drawing, spec: { ...drawing.spec, title }, finish: drawing.finishWhenSaved };
  const drawn = await embed(element("div"), titled, Math.round(millimetres * UNITS_PER_MM), "none");
  const svg = new DOMParser().parseFromString(await drawn.view.toSVG(), "image/svg+xml").documentElement;
  drawn.finalize();
  // A few small panels may leave room to spare, and are not blown up to fill it.
  const units = Math.max(svg.getAttribute("width"), millimetres * UNITS_PER_MM);
  const height = (millimetres * svg.getAttribute("height")) / units;
  svg.setAttribute("viewBox", `0 0 ${units.toFixed(1)} ${svg.getAttribute("height")}`);
  svg.setAttribute("width", `${millimetres}mm`);
  svg.setAttribute("height", `${height.toFixed(2)}mm`);
  return svg;
}

const PIXELS_PER_INCH = 600;

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

/** A canvas writes no resolution, so we add the chunk pHYs (PNG specification, 11.3.5.3) after the header. */
async function withResolution(png) {
  const bytes = new Uint8Array(await png.arrayBuffer());
  const chunk = new Uint8Array(21);
  const fields = new DataView(chunk.buffer);
  fields.setUint32(0, 9); // the length of its data
  chunk.set(new TextEncoder().encode("pHYs"), 4);
  for (const offset of [8, 12]) fields.setUint32(offset, Math.round(PIXELS_PER_INCH / 0.0254));
  chunk[16] = 1; // pixels to the metre
  fields.setUint32(17, crc32(chunk.subarray(4, 17)));
  const HEADER = 33;
  return new Blob([bytes.subarray(0, HEADER), chunk, bytes.subarray(HEADER)]);
}

async function bitmapOf(svg) {
  const image = element("img", { src: URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" })) });
  await image.decode();
  const [width, height] = ["width", "height"].map((side) => Math.round((parseFloat(svg.getAttribute(side)) * PIXELS_PER_INCH) / 25.4));
  const canvas = element("canvas", { width, height });
  canvas.getContext("2d").drawImage(image, 0, 0, width, height);
  URL.revokeObjectURL(image.src);
  return withResolution(await new Promise((done) => canvas.toBlob(done)));
}

/** A browser writes a PDF by printing, so the figure is put on a sheet of its own size. */
function printAlone(svg, name) {
  const title = document.title;
  document.title = name; // which the browser offers as the file's name
  const height = Math.ceil(parseFloat(svg.getAttribute("height")) + 0.5);
  $("sheet").replaceChildren(svg);
  $("sheet-size").textContent = `@page { size: ${svg.getAttribute("width")} ${height}mm; margin: 0; }`;
  document.body.classList.add("one-figure");
  window.onafterprint = () => {
    document.title = title;
    document.body.classList.remove("one-figure");
    $("sheet").replaceChildren();
    $("sheet-size").textContent = "";
  };
  window.print();
}

function askToSave(id) {
  const dialog = $("saving");
  dialog.returnValue = "";
  dialog.onclose = () => {
    const format = dialog.returnValue;
    if (!format) return;
    enqueue("saving", id, async () => {
      const svg = await figureOf(id, Number($("figure-width").value));
      const name = fileName(id, drawings.get(id).about, format);
      if (format === "pdf") printAlone(svg, name.slice(0, -".pdf".length));
      else if (format === "png") save(name, await bitmapOf(svg), "image/png");
      else save(name, new XMLSerializer().serializeToString(svg), "image/svg+xml");
    });
  };
  dialog.showModal();
}

function startDrawing() {
  // Vega gives a canvas this many pixels for each of the page's, and one is too coarse for paper.
  if (devicePixelRatio < 2) window.devicePixelRatio = 2;
  for (const button of document.querySelectorAll("button.save")) {
    button.ariaLabel = `Save figure: ${button.dataset.chart}`;
    button.onclick = () => askToSave(button.dataset.chart);
  }
  let width = document.body.clientWidth;
  let timer;
  window.onresize = () => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (width === (width = document.body.clientWidth)) return;
      for (const [id, drawing] of drawings) draw(id, drawing);
    }, 150);
  };
}
