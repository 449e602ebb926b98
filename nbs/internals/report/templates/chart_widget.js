// The browser's half of the explorer's chart widget. It is bundled with Vega, which gives it vegaEmbed.
function render({ model, el }) {
  const box = el.appendChild(document.createElement("div"));
  let drawn;
  let queue = Promise.resolve();

  // Work is queued, so that quick changes cannot overtake each other.
  const enqueue = (work) => () => {
    queue = queue.then(work).catch((error) => {
      box.textContent = `This chart could not be drawn: ${error.message}`;
      console.error(error);
    });
  };

  async function mark() {
    if (model.get("marked")) await drawn?.view.data("marked", JSON.parse(model.get("marked"))).runAsync();
  }

  async function draw() {
    drawn?.finalize();
    drawn = await vegaEmbed(box, JSON.parse(model.get("spec")), {
      renderer: model.get("renderer"),
      actions: { export: true, source: false, compiled: false, editor: false },
      logLevel: 1, // errors only: Vega warns of every empty layer
      scaleFactor: { png: 4 },
    });
    drawn.view.addEventListener("click", (_, item) => {
      if (typeof item?.datum?.feature === "string") model.send({ feature: item.datum.feature });
    });
    Object.assign(box, { view: drawn.view, spec: drawn.spec });
    await mark();
  }

  model.on("change:spec", enqueue(draw));
  model.on("change:marked", enqueue(mark));
  enqueue(draw)();
  return () => drawn?.finalize();
}

export default { render };
