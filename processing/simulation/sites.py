"""Ground models for simulations: rows are thickness, Vp, Vs and density."""

import numpy as np

from groundhum.processing.results.layered_model import LayeredModel, layered


def _pulheim_a() -> LayeredModel:
    gradient = np.linspace((17.8, 851, 393, 1736), (17.8, 1131, 522, 1850), 10)
    rock = [
        (80, 3085, 1619, 2202),
        (80, 3525, 1850, 2308),
        (80, 3913, 2054, 2394),
        (80, 4265, 2238, 2467),
        (80, 4588, 2408, 2531),
        (80, 4888, 2566, 2588),
        (80, 5170, 2714, 2640),
        (49, 5387, 2828, 2678),
        (0, 5916, 3416, 2782),
    ]
    return layered([(35, 542, 209, 1762), *gradient, *rock])


def _pulheim_power_law(last_m: float) -> LayeredModel:
    thickness = [10, 10, *[20] * 8, last_m, 0]
    vp = [701, 1676, 1784, 1837, 1873, 1900, 1922, 1940, 1956, 1970, 1981, 5500]
    vs = [270, 332, 396, 430, 454, 473, 488, 501, 513, 523, 531, 3160.9]
    return layered(np.column_stack([thickness, vp, vs, [1700, *[2100] * 10, 2700]]))


def _pulheim_d() -> LayeredModel:
    thickness = [5, 13, 15, 33, 23, 23, 116, 0]
    vp = [701, 1900, *[1980] * 5, 5000]
    vs = [125, 319, 302, 433, 476, 434, 577, 2392]
    return layered(np.column_stack([thickness, vp, vs, [1700, *[2100] * 6, 2700]]))


#: The Pulheim models are tables 1 and 2 of Köhler et al. (2007); m21 is SESAME's benchmark M2.1.
SITES: dict[str, LayeredModel] = {
    "soft": layered(
        [(6, 400, 160, 1750), (14, 1500, 240, 1850), (25, 1650, 360, 1950), (0, 2400, 950, 2200)]
    ),
    "stiff": layered(
        [(8, 800, 400, 1950), (22, 1400, 620, 2050), (40, 2000, 900, 2200), (0, 3200, 1700, 2450)]
    ),
    "reversal": layered(
        [(6, 600, 290, 1900), (10, 1450, 190, 1800), (24, 1650, 380, 1950), (0, 2200, 850, 2200)]
    ),
    "shallow": layered([(4, 350, 150, 1750), (8, 600, 250, 1850), (0, 2200, 1100, 2300)]),
    "m21": layered([(25, 500, 200, 1900), (0, 2000, 1000, 2500)]),
    "pulheim-a": _pulheim_a(),
    "pulheim-b": _pulheim_power_law(15),
    "pulheim-c": _pulheim_power_law(65),
    "pulheim-d": _pulheim_d(),
}


def random_site(seed: int, depth_m: float = 40.0, kind: str | None = None) -> LayeredModel:
    """Two to five layers over rock at roughly `depth_m`, with a water table somewhere.

    `kind` is "soft", "stiff" or "reversal" (a slower second layer); by default the seed chooses.
    """
    random = np.random.default_rng([seed, 1])
    kind = kind or str(random.choice(["soft", "stiff", "reversal"], p=[0.5, 0.3, 0.2]))
    top_m_s = {"soft": (120, 250), "stiff": (300, 550), "reversal": (220, 380)}[kind]
    count = int(random.integers(3 if kind == "reversal" else 2, 6))
    thickness = random.uniform(0.6, 1.4, count) * 1.5 ** np.arange(count)
    thickness *= depth_m * random.uniform(0.6, 1.5) / thickness.sum()
    steps = np.append(1 + random.uniform(0.3, 1.6, count - 1) / count, random.uniform(1.5, 3.2))
    if kind == "reversal":
        steps[:2] = random.uniform(0.65, 0.85), random.uniform(1.6, 2.0)
    vs = random.uniform(*top_m_s) * np.cumprod(np.append(1, steps))
    vp = vs * random.uniform(1.75, 2.4, count + 1)
    wet = np.arange(count + 1) >= random.integers(1, count + 2)
    vp = np.where(wet, np.maximum(vp, 1500), vp)
    density = 1750 + 350 * np.log(vs / 150) * random.uniform(0.7, 1.0)
    return layered(np.column_stack([np.append(thickness, 0), vp, vs, density]))
