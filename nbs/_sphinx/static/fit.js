// A table or formula that is a little wider than the page is set smaller.
// One that would become too small to read keeps its size, and scrolls.
const SMALLEST = 0.7;

function fitToPage() {
  for (const wide of document.querySelectorAll("article table, article div.math > *")) {
    wide.style.zoom = "";
    const share = (wide.parentElement.clientWidth - 2) / wide.scrollWidth;
    if (share < 0.995 && share >= SMALLEST) wide.style.zoom = share * 0.98;
  }
}

addEventListener("resize", fitToPage);
addEventListener("toggle", fitToPage, true);
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  fitToPage();
  document.body.dataset.state = "ready";
});

// The sidebar is longer than the window, so it opens at the reader's place.
const sidebar = document.querySelector(".sidebar-scroll");
const here = sidebar.querySelector(".current-page");
if (here) {
  const below = here.getBoundingClientRect().top - sidebar.getBoundingClientRect().top;
  sidebar.scrollTo({ top: below - sidebar.clientHeight / 2, behavior: "instant" });
}
