"""The report as a browser shows it, and the views for notebooks."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support.closed_forms import assert_close

import rfchain

TITLE = "</script><img src=x onerror='document.title=1'> $a & <b>"
NETLIST = f"""* {TITLE}
.param r=100
P1 a 0
P2 b 0
R1 a b {{r}}
R2 b x<i> 1M
.step param r list 100 300
.sp lin 21 0 2G
.spec mag(s21) > 0.3
.plot mag(s21) mag(v(x<i>))
"""

# Moves the slider, zooms and hovers as a reader would, and leaves what it sees in the page.
READER = """<script>
(async () => {
  await show(0);
  const [plot, smith, tdr] = ["plots", "smith", "tdr"].map((id) => document.querySelector(`#${id} > div`));
  await Plotly.relayout(plot, { "xaxis.range": [5e8, 1.5e9] });
  slider.value = 1;
  slider.dispatchEvent(new Event("input"));
  await new Promise((done) => setTimeout(done, 300));
  Plotly.Fx.hover(plot, { xval: 1e9 });
  const texts = (selector) => [...document.querySelectorAll(selector)].map((x) => x.textContent);
  document.body.textContent = JSON.stringify({
    title: document.title, step: texts("output"), legends: texts("#plots .infolayer .legendtext"),
    hover: texts(".hoverlayer").join(), range: plot.layout.xaxis.range, s21: [...plot.data[0].y],
    s11: [...smith.data[2].x], z: tdr.data[1].y.at(-1), fails: texts(".fail"), warnings: texts(".warning"),
    listings: texts("pre"), loaded: performance.getEntriesByType("resource").length,
    drawn: [plot, smith, tdr].map((x) => x.querySelectorAll("path.js-line").length),
  });
})();
</script></body>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_report_in_a_browser(command, write):
    command("run", write("d.cir", NETLIST), "-o", "d.html", status=1)
    head, _, tail = Path("d.html").read_text("utf-8").rpartition("</body>")
    page = write("read.html", head + READER + tail).absolute()
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--virtual-time-budget=20000", "--dump-dom"]
    flags += ["--disable-background-networking", f"--user-data-dir={page.parent / 'profile'}"]
    dom = subprocess.run(
        ["chromium", *flags, page.as_uri()], capture_output=True, text=True, timeout=180
    ).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(\{.*\})\s*</body>", dom, re.DOTALL)[1]))
    assert (seen["title"], seen["step"], seen["fails"], seen["loaded"]) == (TITLE, ["r=300"], ["FAIL"], 0)
    assert "mag(v(x<i>))" in seen["legends"] and "0.25" in seen["hover"]
    assert seen["range"] == [5e8, 1.5e9] and min(seen["drawn"]) > 0
    assert_close([seen["s21"], seen["s11"]], [[0.25], [0.75]])
    assert seen["z"] == pytest.approx(350, rel=1e-3)
    assert any("M means milli" in warning for warning in seen["warnings"])
    assert "resistor R1" in seen["listings"][0] and seen["listings"][1] == NETLIST.rstrip()


@pytest.mark.usefixtures("examples")
@pytest.mark.parametrize(("name", "has_tdr"), [("board.s2p", True), ("iris_filter.cir", False)])
def test_a_report_says_why_it_has_no_tdr(command, name, has_tdr):
    command("run", name, "-o", "r.html")
    assert ("<div id=tdr></div><p class=note>None: " in Path("r.html").read_text("utf-8")) != has_tdr


def test_notebook_views():
    circuit = rfchain.parse("* <b>pad\n.param r=100\nP1 a 0\nP2 b 0 z0=75\nR1 a b {r}\n.spec mag(s21) > 0.9")
    views = circuit._repr_html_(), circuit.sweep(np.linspace(0, 1e9, 50))._repr_html_()
    assert all("&lt;b&gt;pad" in view for view in views)
    assert "75 Ω" in views[0] and "resistor R1" in views[0]
    assert "data:image/png" in views[1] and "FAIL" in views[1] and "1 GHz" in views[1]
