// The browser's half of the explorer's chart widget. It is bundled with Vega, which gives it vegaEmbed.
function render({ model, el }) {
  let drawn;
  let queue = Promise.resolve();

  // Work is queued, so that quick changes cannot overtake each other. The widget is busy until all is done.
  const enqueue = (work) => () => {
    el.setAttribute("aria-busy", "true");
    const mine = (queue = queue
      .then(work)
      .catch((error) => {
        el.textContent = `This chart could not be drawn: ${error.message}`;
        console.error(error);
      })
      .then(() => queue === mine && el.setAttribute("aria-busy", "false")));
  };

  async function mark(view) {
    if (model.get("marked")) await view?.data("marked", JSON.parse(model.get("marked"))).runAsync();
  }

  // A chart is drawn off the page and then takes the last one's place, so that the one on show always answers a click.
  async function draw() {
    const box = document.createElement("div");
    const next = await vegaEmbed(box, JSON.parse(model.get("spec")), {
      renderer: model.get("renderer"),
      actions: { export: true, source: false, compiled: false, editor: false },
      logLevel: 1, // errors only: Vega warns of every empty layer
      scaleFactor: { png: 4 },
    });
    next.view.addEventListener("click", (_, item) => {
      if (typeof item?.datum?.feature === "string") model.send({ feature: item.datum.feature });
    });
    await mark(next.view);
    drawn?.finalize();
    drawn = next;
    el.replaceChildren(Object.assign(box, { view: next.view, spec: next.spec }));
  }

  model.on("change:spec", enqueue(draw));
  model.on("change:marked", enqueue(() => mark(drawn?.view)));
  enqueue(draw)();
  return () => drawn?.finalize();
}

export default { render };
