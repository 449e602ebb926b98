// The browser's half of the explorer's chart widget. It is bundled with Vega, which gives it vegaEmbed.
async function render({ model, el }) {
  // Two plain widgets hold the specification and the marked rows, as JSON.
  const [spec, marked] = await Promise.all(["spec", "marked"].map((name) => model.widget_manager.get_model(model.get("carrier_ids")[name])));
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
    if (marked.get("value")) await view?.data("marked", JSON.parse(marked.get("value"))).runAsync();
  }

  // A chart is drawn off the page and then takes the last one's place, so that the one on show always answers a click.
  async function draw() {
    if (!spec.get("value")) return;
    const box = document.createElement("div");
    const next = await vegaEmbed(box, JSON.parse(spec.get("value")), {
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

  const [redraw, remark] = [enqueue(draw), enqueue(() => mark(drawn?.view))];
  spec.on("change:value", redraw);
  marked.on("change:value", remark);
  redraw();
  return () => {
    spec.off("change:value", redraw);
    marked.off("change:value", remark);
    drawn?.finalize();
  };
}

export default { render };
