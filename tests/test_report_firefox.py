"""The report's main steps in Firefox.

Playwright sends commands that Debian's Firefox does not know, so this speaks WebDriver
BiDi itself, and works the controls from a script.
"""

# ruff: noqa: F811, E501 (fixtures are imported; the page's script has long lines)
import json
import re
import shutil
import subprocess
import time

import pytest
from test_report_steps import tissue, tissue_report  # noqa: F401

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::proteoquant.DataWarning"),
]

STEPS = """(async () => {
  const $ = (id) => document.getElementById(id);
  const until = async (test) => { while (!test()) await new Promise((go) => setTimeout(go, 50)); };
  const settled = () => until(() => document.body.dataset.state === "ready");
  const type = (id, value) => { $(id).value = value; $(id).dispatchEvent(new Event("input")); return settled(); };
  const files = [], link = URL.createObjectURL;
  let content;
  URL.createObjectURL = (blob) => link((content = blob));
  HTMLAnchorElement.prototype.click = function () { files.push([this.download, content]); };
  async function save(chart, kind) {
    document.querySelector(`button.save[data-chart=${chart}]`).click();
    $("saving").querySelector(`[value=${kind}]`).click();
    await until(() => files.length);
    return files.pop();
  }

  await settled();
  const found = { charts: Object.keys(charts).length, places: document.querySelectorAll(".chart").length };
  const [name, svg] = await save("volcano", "svg");
  const png = (await save("heatmap", "png"))[1];
  Object.assign(found, { name, ringed: (await svg.text()).includes('stroke="#000000"') });
  found.pixelsPerMetre = new DataView(await png.arrayBuffer()).getUint32(41);
  found.width = (await createImageBitmap(png)).width;

  await type("search", "myl7\\nNOPE1 G12");
  Object.assign(found, { shown: $("feature-name").textContent, unknown: $("not-found").textContent, rows: $("features").tBodies[0].rows.length });
  await type("search", "");
  $("fdr").stepUp();
  found.stepped = $("fdr").value;
  await type("least", "50");
  found.kept = $("called").textContent;
  $("adjusted").click();
  await settled();
  found.plain = charts.pca.spec.title.subtitle;
  return JSON.stringify(found);
})()"""


@pytest.fixture
def firefox(tmp_path):
    """A function that sends a command to a Firefox of its own, and gives the result."""
    websocket = pytest.importorskip("websocket")
    if (path := shutil.which("firefox-esr") or shutil.which("firefox")) is None:
        pytest.skip("this test needs firefox on PATH")
    log = tmp_path / "log"
    options = ["--headless", "--no-remote", "--remote-debugging-port", "0"]
    with open(log, "w") as file:
        process = subprocess.Popen(
            [path, *options, "--profile", tmp_path], stdout=file, stderr=file
        )
    try:
        deadline = time.monotonic() + 300
        while not (address := re.search(r"ws://127.0.0.1:\d+(?=\s)", log.read_text())):
            assert process.poll() is None and time.monotonic() < deadline, (
                log.read_text()
            )
            time.sleep(0.2)
        socket = websocket.create_connection(
            f"{address[0]}/session",
            300,
            suppress_origin=True,
            http_no_proxy=["127.0.0.1"],
        )

        def send(method, **params):
            socket.send(json.dumps({"id": 1, "method": method, "params": params}))
            answer = json.loads(socket.recv())
            assert answer["type"] == "success", answer
            return answer["result"]

        send("session.new", capabilities={})
        yield send
        socket.close()
    finally:
        process.terminate()
        process.wait(60)


def test_the_main_steps_in_firefox(firefox, tissue_report):
    tab = firefox("browsingContext.create", type="tab")["context"]
    firefox(
        "browsingContext.navigate",
        context=tab,
        url=tissue_report.as_uri(),
        wait="complete",
    )
    answer = firefox(
        "script.evaluate", expression=STEPS, target={"context": tab}, awaitPromise=True
    )
    assert answer["type"] == "success", answer
    found = json.loads(answer["result"]["value"])
    assert found["charts"] == found["places"] > 10
    assert found["name"] == "volcano_atrium_vs_ventricle.svg" and not found["ringed"]
    assert round(found["pixelsPerMetre"] * 0.0254) == 600
    assert found["width"] == round(89 / 25.4 * 600)
    assert found["shown"].startswith("MYL7") and found["rows"] == 3
    assert found["unknown"] == "Not found: NOPE1." and found["stepped"] == "0.06"
    assert found["kept"].startswith("1 protein significant")
    assert "Adjusted" not in found["plain"]
