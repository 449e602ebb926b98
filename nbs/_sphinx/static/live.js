// Puts a working chart in the place of each picture that `live` saved.
// If a chart cannot be drawn, its picture stays.
for (const figure of document.querySelectorAll(".live")) {
  const specification = JSON.parse(figure.querySelector("script").textContent);
  const place = figure.appendChild(document.createElement("div"));
  vegaEmbed(place, specification, { actions: false, renderer: "svg" }).then(() => {
    figure.querySelector("img").remove();
    figure.classList.add("running");
  });
}
