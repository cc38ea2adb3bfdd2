"""Draws the pictures of the tutorial, the gallery and the README: `python docs/pictures.py`.

Give the names of some of those to draw only them. The tutorial's commands are run as they stand on
its page, and what they print is put into the text blocks that follow them.
"""

import io
import json
import re
import sys
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import numpy as np
import obspy
from matplotlib.figure import Figure
from PIL import Image

import groundhum
from groundhum.daemon.export import panels
from groundhum.daemon.export.figures import picture
from groundhum.daemon.export.site import in_words
from groundhum.daemon.export.words import describe
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.dashboard.server import serve

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "tests"))
from support.browser import Visit, chromium  # noqa: E402
from support.manual import blocks, follow  # noqa: E402

_SIMULATE = "groundhum simulate --wavefield full --duration 1200 --rate 60 --out"
#: Each case's options of `simulate`.
GALLERY = {
    "plain": "--site soft --count 9 --aperture 80",
    "reversal": "--site reversal --count 10 --aperture 60",
    "higher-mode": "--site m21 --count 12 --aperture 80",
    "small": "--site soft --count 7 --aperture 8",
    "turned": "--site soft --count 9 --aperture 80",
}
_TURNED, _TURN_DEG = "S04", 35
_WIDTH_PX, _COLOURS = 1100, 256


def keep(png: bytes, name: str) -> None:
    """A palette makes the file a third of the size."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((_WIDTH_PX, 2 * _WIDTH_PX), Image.Resampling.LANCZOS)
    image = image.quantize(_COLOURS, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    image.save(DOCS / "images" / f"{name}.png", optimize=True)


def tutorial() -> None:
    page, overviews = DOCS / "tutorial.md", iter(("tutorial-small", "tutorial-both"))

    def step(block: re.Match[str]) -> str:
        printed = follow(block[1])
        if not block[2]:
            return block[0]
        keep(Path("results/overview.png").read_bytes(), next(overviews))
        return f"```sh\n{block[1]}```\n\n```text\n{printed.partition('Results are in')[0]}```\n"

    text = page.read_text("utf-8")
    Path("site.toml").write_text(blocks(text, "toml")[0])
    steps = r"```sh\n([^`]*)```\n(\n```text\n[^`]*```\n)?"
    page.write_text(re.sub(steps, step, text), "utf-8")
    keep(Path("plan/plan.png").read_bytes(), "tutorial-plan")
    with (
        chromium() as browser,
        closing(serve(StoredDeployment(Path("results")), "127.0.0.1:0")) as server,
    ):
        with Visit(browser, server.url) as visit:
            visit.page.set_viewport_size({"width": 1300, "height": 840})
            visit.drawn("Overview")
            keep(visit.page.screenshot(), "overview")
        with Visit(browser, Path("delivery/report.html").resolve().as_uri()) as visit:
            visit.page.set_viewport_size({"width": 940, "height": 900})
            visit.drawn("Site report")
            bottom = visit.page.locator(".opening").nth(1).bounding_box()["y"] - 12
            clip = {"x": 0, "y": 0, "width": 940, "height": bottom}
            keep(visit.page.screenshot(clip=clip, full_page=True), "tutorial-report")


def gallery(name: str) -> None:
    follow(f"{_SIMULATE} {name} {GALLERY[name]}")
    stream = obspy.read(f"{name}/waveforms/*")
    if name == "turned":
        north, east = (stream.select(station=_TURNED, component=each)[0] for each in "NE")
        motion = (north.data + 1j * east.data) * np.exp(-1j * np.radians(_TURN_DEG))
        north.data, east.data = motion.real.copy(), motion.imag.copy()
    results = groundhum.process(stream, f"{name}/stations.csv", invert=True)
    print(f"{name}: {describe(results)}")

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    curves, ground, layout = figure.subplots(1, 3, width_ratios=(2, 1, 1.1))
    truth = np.genfromtxt(f"{name}/truth.csv", delimiter=",", names=True)
    true = {"color": "#009E73", "lw": 0.9}
    for index, column in enumerate(c for c in truth.dtype.names if c.endswith("_m_s")):
        curves.plot(truth["frequency_hz"], truth[column], label=None if index else "Truth", **true)
    panels.dispersion(curves, results.dispersion, results.wavefield)
    known = json.loads(Path(name, "truth.json").read_text())
    edges_m = np.cumsum([0, *known["model"]["thickness_m"][:-1], 1000])
    ground.plot(
        np.repeat(known["model"]["vs_m_s"], 2), np.repeat(edges_m, 2)[1:-1], zorder=3, **true
    )
    panels.profile(ground, results.site)
    vs30 = in_words(results.site, "vs30_m_s") if results.site.vs30_m_s.known else "not determined"
    ground.set_title(f"Vs30 {vs30}\ntruly {known['vs30_m_s']:.0f} m/s", size=9)
    panels.layout(layout, results)
    keep(picture(figure, "png", 100), f"gallery-{name}")


if __name__ == "__main__":
    for wanted in sys.argv[1:] or ("tutorial", *GALLERY):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            tutorial() if wanted == "tutorial" else gallery(wanted)
