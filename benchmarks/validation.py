"""Reruns the papers' synthetic experiments, prints what they measure and draws their figures.

    validation.py [full]

Most of them had the fundamental modes alone. With `full`, all have the full wavefield, and nothing
is drawn.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from groundhum.config.sections.fk import ALL_METHODS
from groundhum.config.settings import Settings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.plan import make_plan
from groundhum.processing.array.rings import largest_gap_rad
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.simulation.forces import scatter_forces
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import Mixture, Sector, point_source, village
from groundhum.processing.spac.estimate import mspac
from groundhum.processing.spac.sums import ring_sums
from groundhum.processing.spectra.transform import transform

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "images"
BLOCKS = 6
ALWAYS_FULL = sys.argv[1:] == ["full"]
BLUE, ORANGE, GREEN, PINK, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"

DISTANT, CLOSE = Sector(distance_m=(1000, 5000)), Sector(distance_m=(0, 5000))
CROSS = layout("cross", 12, 900)
ARRAY = Geometry(np.array([(station.x_m, station.y_m) for station in CROSS]))
RINGS = [(part[0], part[-1]) for part in np.array_split(np.sort(ARRAY.distances_m), 6)]


def forced(sources, horizontal=1.0, count=4000, full=ALWAYS_FULL, stations=CROSS):
    """Köhler et al. fire 4000 forces in ten minutes, which is six of the simulator's frames."""
    stations_m = np.array([(station.x_m, station.y_m) for station in stations])
    forces = scatter_forces(sources, stations_m, count, horizontal)
    forces = replace(forces, turns=6, fundamental_only=not full)
    return Scenario(stations, SITES["pulheim-a"], 10, noise=0.002, forces=forces)


def koehler(rings=RINGS, methods=("cvfk",), reject=False):
    """The paper's frequencies, bands, windows and steps: a plain search, and no rejection."""
    return Settings(
        analysis={"min_frequency_hz": 0.5, "max_frequency_hz": 2.5, "frequency_count": 70}
        | {"reject_transients": reject},
        mspac={"rings_m": rings, "bandwidth": 0.1, "window_periods": 40}
        | {"velocity_step_m_s": 10, "refine": False},
        fk={"methods": methods},
    )


def run(scenario, settings=None):
    plan, simulator = make_plan(settings or koehler(), scenario.stations), Simulator(scenario)
    first = scenario.start_ns // plan.block_ns
    results = estimate(plan, [compute_block(plan, simulator, first + n) for n in range(BLOCKS)])
    return results, simulator.truth(plan.frequency_hz)


def band(truth, low, high):
    return (truth.frequency_hz >= low) & (truth.frequency_hz <= high)


def error(velocity, true, chosen):
    """The median relative error. A frequency without a value counts as wholly wrong."""
    return np.median(np.nan_to_num(np.abs(velocity / true - 1)[chosen], nan=1.0))


def said(off):
    return f"off by {off:.0%}" if off < 1 else "without an answer"


def report(experiment, measured, reproduced):
    print(f"| {experiment} | {measured} | {'yes' if reproduced else 'no'} |", flush=True)


def panel(axes, truth, title, truths, *series, ylim=(150, 3000)):
    """`truths` are lines. Each series is a label, values, a colour and optionally valid flags."""
    f = truth.frequency_hz
    for values, style in zip(truths, ("-", "--"), strict=False):
        axes.plot(f, values, style, color="black", linewidth=0.8)
    for label, values, colour, *flags in series:
        valid = flags[0] if flags else np.ones(len(f), dtype=bool)
        axes.plot(f[valid], values[valid], "o", color=colour, markersize=3, label=label)
        axes.plot(f[~valid], values[~valid], "x", color=colour, markersize=3, alpha=0.5)
    is_share = ylim[1] < 2
    axes.set(title=title, xlabel="Frequency (Hz)", ylabel="α" if is_share else "Velocity (m/s)")
    axes.set(xscale="log", yscale="linear" if is_share else "log", ylim=ylim)
    axes.set_xticks([tick for tick in (0.5, 1, 2, 5, 10, 20) if f[0] <= tick <= f[-1] * 1.001])
    if not is_share:
        axes.set_yticks([tick for tick in (200, 500, 1000, 2000) if ylim[0] <= tick <= ylim[1]])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ScalarFormatter())
        axis.set_minor_formatter(NullFormatter())
    axes.legend(frameon=False, fontsize=8, handletextpad=0.1)


def figure(name, left, right):
    if ALWAYS_FULL:
        return
    drawing = Figure(figsize=(8.5, 3.1), layout="constrained")
    for axes, draw in zip(drawing.subplots(1, 2), (left, right), strict=True):
        draw(axes)
    FIGURES.mkdir(exist_ok=True)
    drawing.savefig(FIGURES / f"validation-{name}.png", dpi=85, metadata={"Software": None})


def alpha(results):
    return 1 - results.mspac.love_fraction.value


def rayleigh_only():
    far, truth = run(forced(DISTANT, horizontal=0))
    near, _ = run(forced(CLOSE, horizontal=0))
    guarded, _ = run(forced(CLOSE, horizontal=0), koehler(reject=True))
    chosen = band(truth, 1, 2)
    far_alpha, near_alpha, guarded_alpha = (np.mean(alpha(r)[chosen]) for r in (far, near, guarded))
    off = error(far.mspac.rayleigh.value, truth.rayleigh_m_s, band(truth, 0.6, 2))
    measured = f"C_R off by {off:.1%}; mean α {far_alpha:.2f} from 1 to 2 Hz"
    report("Rayleigh only: α is near 1", measured, off < 0.05 and far_alpha > 0.9)
    measured = f"mean α {near_alpha:.2f}; {guarded_alpha:.2f} with transients rejected"
    report("Close sources lower α", measured, near_alpha < far_alpha - 0.03)
    cases = ("distant sources", far, BLUE), ("close sources", near, ORANGE)
    velocities = [(label, results.mspac.rayleigh.value, colour) for label, results, colour in cases]
    shares = [(label, alpha(results), colour) for label, results, colour in cases]
    figure(
        "rayleigh-only",
        lambda axes: panel(axes, truth, "Rayleigh velocity", [truth.rayleigh_m_s], *velocities),
        lambda axes: panel(axes, truth, "Rayleigh share", [truth.alpha], *shares, ylim=(0, 1.05)),
    )


def rayleigh_and_love(results, truth):
    chosen, rings, pairs = band(truth, 0.6, 2), results.mspac, results.dispersion
    rayleigh = error(rings.rayleigh.value, truth.rayleigh_m_s, chosen)
    love = error(rings.love.value, truth.love_m_s, chosen)
    share = np.median(np.abs(alpha(results) - truth.alpha)[chosen])
    report(
        "Rayleigh with Love",
        f"C_R off by {rayleigh:.1%}, C_L by {love:.1%}, α by {share:.2f}",
        max(rayleigh, love) < 0.05 and share < 0.1,
    )
    (low, high), (true_low, true_high) = (
        [np.median(values[band(truth, *edges)]) for edges in ((0.9, 1.1), (2, 2.5))]
        for values in (alpha(results), truth.alpha)
    )
    report(
        "With distant sources α rises above 1 Hz",
        f"from {low:.2f} at 1 Hz to {high:.2f} at 2.2 Hz; true, {true_low:.2f} to {true_high:.2f}",
        min(high - low, true_high - true_low) > 0.2,
    )
    truths = truth.rayleigh_m_s, truth.love_m_s
    waves = ("Rayleigh", rings.rayleigh.value, BLUE), ("Love", rings.love.value, ORANGE)
    fit = "pair fit", 1 - pairs.love_fraction.value, PINK, pairs.love_fraction.valid
    shares = ("rings", alpha(results), GREEN), fit
    figure(
        "rayleigh-and-love",
        lambda axes: panel(axes, truth, "Velocities", truths, *waves),
        lambda axes: panel(axes, truth, "Rayleigh share", [truth.alpha], *shares, ylim=(0, 1.05)),
    )


def compare(name, truth, *cases):
    """Each case is a label, ring estimates and a colour."""
    rayleigh = [(label, curves.rayleigh.value, colour) for label, curves, colour in cases]
    love = [(label, curves.love.value, colour) for label, curves, colour in cases]
    figure(
        name,
        lambda axes: panel(axes, truth, "Rayleigh velocity", [truth.rayleigh_m_s], *rayleigh),
        lambda axes: panel(axes, truth, "Love velocity", [truth.love_m_s], *love),
    )


def rings_and_circles(scenario, results, truth):
    """As in the paper, every pair is moved onto its ring's mean radius and made a station."""
    radii = np.mean(RINGS, axis=1)
    ring = np.searchsorted([outer for _, outer in RINGS], ARRAY.distances_m)
    moved = ARRAY.offsets_m * (radii[ring] / ARRAY.distances_m)[:, None]
    stations = stations_at(np.vstack([[0, 0], np.unique(moved.round(3), axis=0)]))
    plan = make_plan(koehler([(radius, radius) for radius in radii]), stations)
    simulator, nobody = (
        Simulator(replace(scenario, stations=stations)),
        np.zeros((len(stations), 2), bool),
    )
    starts = range(scenario.start_ns, scenario.start_ns + BLOCKS * plan.block_ns, plan.step_ns)
    windows = (transform(plan, simulator.window(start, plan.window_s)) for start in starts)
    first, *rest = (ring_sums(plan, spectra, nobody) for spectra in windows)
    circles, rings = mspac(plan, sum(rest, first), results.dispersion)[0], results.mspac
    chosen = band(truth, 0.6, 2)
    rayleigh = error(rings.rayleigh.value, circles.rayleigh.value, chosen)
    love = error(rings.love.value, circles.love.value, chosen)
    measured = f"C_R differs by {rayleigh:.1%}, C_L by {love:.1%}"
    report("Rings against circles", measured, max(rayleigh, love) < 0.03)
    compare("rings-and-circles", truth, ("rings", rings, BLUE), ("circles", circles, ORANGE))


def dominant_sector():
    """The paper's second ring had pairs of one direction only, so such a ring is added."""
    order = np.argsort(ARRAY.distances_m)[: len(ARRAY.pairs) // 2]
    threes = np.lib.stride_tricks.sliding_window_view(order, 3)
    lopsided = max(threes, key=lambda pairs: largest_gap_rad(ARRAY.azimuths_rad[pairs]))
    settings = koehler([*RINGS, tuple(ARRAY.distances_m[lopsided[[0, -1]]])])
    sources = Mixture(((1260, DISTANT), (1760, village(211, 2915, 1000))))
    scenario = forced(sources, count=1260 + 1760)
    all_round, truth = run(forced(DISTANT), settings)
    (sector, _), (mended, _) = run(scenario, settings), run(scenario)
    chosen = band(truth, 0.6, 2)
    before, with_ring, without, pairs = (
        error(curves.rayleigh.value, truth.rayleigh_m_s, chosen) / 2
        + error(curves.love.value, truth.love_m_s, chosen) / 2
        for curves in (all_round.mspac, sector.mspac, mended.mspac, sector.dispersion)
    )
    report(
        "A dominant sector biases the rings",
        f"velocities off by {with_ring:.1%}, against {before:.1%} with sources all round "
        f"(pair fit: {pairs:.1%})",
        with_ring > 1.5 * before,
    )
    report(
        "Dropping the lopsided ring mends that",
        f"off by {without:.1%}",
        without < with_ring / 1.5,
    )
    cases = ("with the lopsided ring", sector.mspac, ORANGE), ("without it", mended.mspac, BLUE)
    compare("dominant-sector", truth, *cases)


def higher_modes():
    results, truth = run(forced(DISTANT, full=True), koehler(methods=("capon",)))
    modes = truth.rayleigh_m_s, truth.rayleigh_higher_m_s
    rings, pairs = results.mspac.rayleigh, results.dispersion.rayleigh
    chosen = band(truth, 0.9, 1.5) & np.isfinite(modes[1])
    between = np.mean(((rings.value > 1.03 * modes[0]) & (rings.value < modes[1]))[chosen])
    wrong = np.sum(pairs.valid & (np.abs(pairs.value / modes[0] - 1) > 0.1))
    report(
        "Higher modes",
        f"ring C_R lies between the modes at {between:.0%} of the frequencies from 0.9 to 1.5 Hz; "
        f"{wrong} of {pairs.valid.sum()} valid pair-fit points are over 10% off",
        between > 0.5,
    )
    capon = results.fk.curve("capon")
    others = (
        ("pair fit", pairs.value, PINK, pairs.valid),
        ("Capon", capon.velocity_m_s, GREEN, capon.valid),
    )
    figure(
        "higher-modes",
        lambda axes: panel(axes, truth, "Rings", modes, ("Rayleigh", rings.value, BLUE)),
        lambda axes: panel(axes, truth, "Pair fit and Capon", modes, *others),
    )


def horizontal_cvfk(results, truth):
    names = ("vertical", BLUE), ("north", GREEN), ("east", PINK)
    turned = ("radial", BLUE), ("transverse", ORANGE)
    curves = {name: results.fk.curve("cvfk", name) for name, _ in names + turned}
    truths = truth.rayleigh_m_s, truth.love_m_s
    chosen = band(truth, 0.8, 2) & (truths[0] > 1.15 * truths[1])
    slowness = 1 / np.array([curves[name].histograms.median_m_s for name in ("north", "east")])
    place = ((slowness - 1 / truths[1]) / (1 / truths[0] - 1 / truths[1]))[:, chosen]
    report(
        "Horizontal CVFK",
        f"north and east lie a median {np.nanmedian(place):.0%} of the way from C_L to C_R, "
        f"at α = {truth.alpha[chosen].mean():.2f}",
        0.05 < np.nanmedian(place) < 0.95,
    )
    left, right = (
        [
            (name, curves[name].histograms.median_m_s, colour, curves[name].valid)
            for name, colour in each
        ]
        for each in (names, turned)
    )
    figure(
        "horizontal-cvfk",
        lambda axes: panel(axes, truth, "CVFK as recorded", truths, *left),
        lambda axes: panel(axes, truth, "CVFK, rotated", truths, *right),
    )


def fk_series(results, *methods):
    colours = BLUE, ORANGE, GREEN, PINK, GREY
    curves = [results.fk.curve(method) for method in methods]
    return [
        (c.method, c.velocity_m_s, hue, c.valid) for c, hue in zip(curves, colours, strict=False)
    ]


def small_and_large_arrays():
    """Seven stations over 21.5 m; then three of them with four more, 557 m across."""
    small = np.array([(s.x_m, s.y_m) for s in layout("spiral", 7, 21.5)])
    outer = np.array([(s.x_m, s.y_m) for s in layout("spiral", 12, 557)])[-4:]
    settings = Settings(
        analysis={"min_frequency_hz": 1, "max_frequency_hz": 20, "frequency_count": 50}
    )
    shallow = {"model": SITES["shallow"], "rate_hz": 50}
    (little, truth), (big, _) = (
        run(replace(forced(CLOSE, 0, 2000, True, stations_at(positions)), **shallow), settings)
        for positions in (
            small,
            np.vstack([small[[0, 4, 5]], outer * 557 / Geometry(outer).aperture_m]),
        )
    )
    low, high = (
        [error(r.fk.curve("capon").velocity_m_s, truth.rayleigh_m_s, chosen) for r in (little, big)]
        for chosen in (band(truth, 1.5, 3), band(truth, 11, 20))
    )
    report(
        "Small against large arrays",
        f"Capon from 1.5 to 3 Hz: small {said(low[0])}, large {said(low[1])}; "
        f"from 11 to 20 Hz: small {said(high[0])}, large {said(high[1])}",
        low[1] < low[0] / 2 and high[0] < high[1] / 2,
    )
    left, right = (fk_series(results, "cvfk", "capon") for results in (little, big))
    figure(
        "array-size",
        lambda axes: panel(
            axes, truth, "Aperture 21.5 m", [truth.rayleigh_m_s], *left, ylim=(80, 3000)
        ),
        lambda axes: panel(
            axes, truth, "Aperture 557 m", [truth.rayleigh_m_s], *right, ylim=(80, 3000)
        ),
    )


def fk_methods():
    settings = koehler(methods=ALL_METHODS)
    one, truth = run(forced(point_source(35, 5000), horizontal=0, count=50), settings)
    many, _ = run(forced(Sector(distance_m=(1000, 10000)), horizontal=0, count=450), settings)
    methods = "cvfk", "capon", "cvfk2", "music2"
    left, right = (fk_series(results, *methods) for results in (one, many))
    lone, crowd = (
        {name: error(values, truth.rayleigh_m_s, chosen) for name, values, *_ in series}
        for series, chosen in ((left, band(truth, 0.6, 1.8)), (right, band(truth, 0.6, 1.1)))
    )
    listed = ", ".join(f"{name} {off:.0%}" for name, off in crowd.items())
    report(
        "One source against many",
        f"one: all within {max(lone.values()):.1%}; many, from 0.6 to 1.1 Hz: {listed}",
        max(lone.values()) < 0.03 and crowd["capon"] < min(crowd["cvfk"], crowd["cvfk2"]),
    )
    figure(
        "fk-methods",
        lambda axes: panel(axes, truth, "One source", [truth.rayleigh_m_s], *left),
        lambda axes: panel(axes, truth, "Sources all round", [truth.rayleigh_m_s], *right),
    )


def main():
    print("| experiment | measured | reproduced |\n|---|---|---|")
    close = run(forced(CLOSE))
    rayleigh_only()
    rayleigh_and_love(*run(forced(DISTANT)))
    rings_and_circles(forced(CLOSE), *close)
    dominant_sector()
    higher_modes()
    horizontal_cvfk(*close)
    small_and_large_arrays()
    fk_methods()


if __name__ == "__main__":
    main()
