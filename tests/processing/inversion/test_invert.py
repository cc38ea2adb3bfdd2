from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError

from groundhum.config.sections.inversion import InversionSettings
from groundhum.config.settings import Settings
from groundhum.daemon.files.archive import open_archive
from groundhum.daemon.store.codec import encode
from groundhum.processing.forward.modes import phase_velocity
from groundhum.processing.inversion import quantities
from groundhum.processing.inversion.invert import invert, invert_observations
from groundhum.processing.inversion.observations import Observations, merge, observe
from groundhum.processing.results.curves import Reason
from groundhum.processing.results.layered_model import LayeredModel, layered
from groundhum.processing.results.site import Branch, Quantity
from groundhum.processing.simulation.sites import SITES
from support.ground import analysed, exact_curves
from support.reference import dataset

M21, SOFT = SITES["m21"], SITES["soft"]


def quickly(observations, previous=None, **settings):
    settings = InversionSettings(**{"models": 10000, "layer_counts": (1, 3), **settings})
    return invert_observations(observations, settings, previous)


def holds(quantity, truth):
    return quantity.low <= truth <= quantity.high


def recording(name, stations):
    archive = open_archive([dataset(name) / "waveforms"], None, dataset(name) / stations)
    return analysed(archive, archive.start_ns, archive.end_ns)


@pytest.fixture(scope="module")
def sesame():
    return recording("sesame-m21", "stations.csv")


def site_of(analysis):
    return invert(analysis.results, Settings(), None, [analysis.measurement])


def test_sesame_m21_from_its_waveforms(sesame):
    site = site_of(sesame)
    assert site.vs30_m_s.value == pytest.approx(230.8, rel=0.05)
    assert site.contrast_depth_m.value == pytest.approx(25, rel=0.15)
    in_layer = site.profile.depth_m < 20
    np.testing.assert_allclose(site.profile.median_m_s[in_layer], 200, rtol=0.05)
    np.testing.assert_allclose(site.best.vs_at(np.array([3.0, 10, 18])), 200, rtol=0.05)
    assert (site.ec8_class, site.nehrp_class) == ("C", "D")


def test_only_valid_points_are_used(sesame):
    sesame = sesame.results
    love = replace(
        sesame.dispersion.love, reason=np.full_like(sesame.dispersion.love.reason, Reason.ALIASED)
    )
    branches = observe(replace(sesame, dispersion=replace(sesame.dispersion, love=love))).branches
    (rayleigh,) = [branch for branch in branches if branch.mode == 0]
    curve = sesame.dispersion.rayleigh
    assert 0 < curve.valid.sum() < len(curve.valid)
    np.testing.assert_array_equal(rayleigh.velocity_m_s, curve.value[curve.valid])


def test_the_joint_model_fits_wghs_c50():
    site = site_of(recording("wghs-c50", "stations.txt"))
    assert {fit.measured.wave for fit in site.fits} == {"rayleigh", "love"}
    errors = np.concatenate([fit.best_m_s / fit.measured.velocity_m_s - 1 for fit in site.fits])
    assert site.misfit == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert site.misfit < 0.05


@pytest.mark.parametrize("waves", ["joint", "rayleigh", "love"])
def test_each_wave_gives_vs30(waves):
    site = quickly(exact_curves(SOFT, 2.2, 20), waves=waves, models=25000, layer_counts=(3,))
    assert [fit.measured.wave for fit in site.fits] == (
        ["rayleigh", "love"] if waves == "joint" else [waves]
    )
    assert site.vs30_m_s.value == pytest.approx(SOFT.average_vs(), rel=0.05)
    assert holds(site.vs30_m_s, SOFT.average_vs())


def test_a_reversal_is_found():
    site = quickly(exact_curves(SITES["reversal"], 2.5, 30), models=30000, layer_counts=(3,))
    crust, soft = site.best.vs_at(np.array([2.0, 11]))
    assert crust > 1.2 * soft
    assert site.vs30_m_s.value == pytest.approx(SITES["reversal"].average_vs(), rel=0.05)


@pytest.mark.parametrize("method", ["ensemble", "neighbourhood"])
def test_the_seed_fixes_the_result(method):
    curves = exact_curves(SOFT, 2.2, 20, count=10)
    first, again, other = (encode(quickly(curves, method=method, seed=seed)) for seed in (0, 0, 1))
    assert again == first != other


def test_a_warm_start_keeps_the_neighbourhood_result_with_fewer_models():
    search = partial(quickly, method="neighbourhood")
    curves = exact_curves(SOFT, 2.2, 20, count=10)
    first = search(curves)
    warm, cold = search(curves, first), search(curves, models=5000)
    assert warm.models_tried < 0.75 * first.models_tried
    assert encode(warm.ensemble) != encode(cold.ensemble)
    assert np.median(warm.ensemble.misfit) < 1.2 * np.median(first.ensemble.misfit)
    assert search(curves, first, models=2000, layer_counts=(2,)).best is not None


def test_uncertain_points_count_for_less_and_more_points_do_not_remove_shared_error():
    (good,) = exact_curves(M21, 2.5, 14, ("love",)).branches
    bad = np.arange(16) % 2 == 1
    velocity = good.velocity_m_s * np.where(bad, 1.12, 1)
    mixed = replace(good, velocity_m_s=velocity, std_m_s=velocity * np.where(bad, 0.3, 0.01))
    assert quickly(Observations((mixed,))).best.vs_at(np.array([8.0])) == pytest.approx(
        200, rel=0.02
    )
    dense = quickly(exact_curves(M21, 2.5, 14, count=300, error=1e-4)).vs30_m_s
    assert dense.high / dense.low > 1.02


def test_a_band_that_cannot_give_a_quantity_gives_the_reason():
    deep = quickly(exact_curves(SITES["pulheim-b"], 0.7, 2.2))
    shallow = quickly(exact_curves(SOFT, 9, 40))
    for site, words in ((deep, "does not resolve the top 30 m"), (shallow, "does not reach 30 m")):
        assert np.isnan([site.vs30_m_s.value, site.vs30_m_s.low, site.vs30_m_s.high]).all()
        assert words in site.vs30_m_s.reason
        assert site.ec8_class == site.nehrp_class == ""
    assert shallow.max_depth_m < 15


def test_a_soft_top_that_the_band_cannot_see_stays_within_the_interval():
    model = layered([(1.5, 380, 170, 1700), (35, 800, 380, 1950), (0, 2000, 950, 2200)])
    curves = exact_curves(model, 2.5, 13, count=8)
    assert 25 < curves.wavelength_m.min() < 30
    assert holds(quickly(curves, layer_counts=(1,), models=4000).vs30_m_s, model.average_vs())


def test_a_resonance_below_the_band_is_not_taken_from_the_shallow_layers():
    site = quickly(replace(exact_curves(M21, 2.2, 14), peak_hz=0.4))
    assert site.transfer is None
    assert "deeper than the curves reach" in site.amplification.reason


def test_the_hv_peak_finds_rock_that_the_curve_cannot_reach():
    curves = replace(exact_curves(M21, 5.5, 20, ("rayleigh",), count=8), peak_hz=2.0)
    assert not quickly(curves, layer_counts=(1,), models=4000).contrast_depth_m.known
    site = quickly(curves, layer_counts=(1,), models=4000, hv_peak=True)
    assert site.contrast_depth_m.value == pytest.approx(25, rel=0.15)


def test_a_higher_mode_reaches_deeper():
    curves = exact_curves(M21, 6, 20, ("love",), count=8)
    frequency_hz = np.geomspace(5, 12, 8)
    velocity = phase_velocity(M21, frequency_hz, "love", 1)
    both = Observations(
        (*curves.branches, Branch("love", 1, frequency_hz, velocity, velocity / 50))
    )
    assert len(quickly(both, layer_counts=(1,), models=2000).fits) == 1
    site = quickly(both, layer_counts=(1,), models=4000, higher_modes=True)
    assert [fit.measured.mode for fit in site.fits] == [0, 1]
    assert site.contrast_depth_m.value == pytest.approx(25, rel=0.05)


def test_the_users_own_layers_bound_every_model():
    layers = [
        {"thickness_m": (2, 5), "vs_m_s": (150, 250), "density_kg_m3": 1900},
        {"thickness_m": (10, 40), "vs_m_s": (150, 300), "exponent": (0, 0.2)},
        {"vs_m_s": (100, 1500), "vp_over_vs": (2, 2)},
    ]
    site = quickly(exact_curves(M21, 2.2, 14, count=10), layers=layers, models=6000)
    ensemble = site.ensemble
    assert 2 <= ensemble.thickness_m[:, 0].min() < ensemble.thickness_m[:, 0].max() <= 5
    assert np.all(ensemble.density_kg_m3[:, 0] == 1900)
    np.testing.assert_allclose(ensemble.vp_m_s[:, -1], 2 * ensemble.vs_m_s[:, -1])
    assert site.vs30_m_s.value == pytest.approx(230.8, rel=0.05)


@pytest.mark.parametrize(
    "layers",
    [
        [{"vs_m_s": (100, 200)}],
        [{"vs_m_s": (100, 200)}, {"vs_m_s": (300, 400)}],
        [{"thickness_m": (5, 1), "vs_m_s": (100, 200)}, {"vs_m_s": (300, 400)}],
        [{"thickness_m": (1, 5), "vs_m_s": (100, 200)}] * 2,
    ],
)
def test_impossible_layers_are_refused(layers):
    with pytest.raises(ValidationError):
        InversionSettings(layers=layers)


def test_hopeless_input_gives_a_site_with_no_numbers():
    curves = exact_curves(M21, 2.2, 14, count=10)
    rayleigh, love = curves.branches
    leaky = [{"thickness_m": (5, 9), "vs_m_s": (500, 600)}, {"vs_m_s": (100, 200)}]
    cases = {
        "there are 0": quickly(Observations(())),
        "too few wavelengths": quickly(exact_curves(M21, 10, 12)),
        "no model within the ranges": quickly(curves, layers=leaky, models=2000),
        "no layered model explains": quickly(
            Observations((rayleigh, replace(love, velocity_m_s=2.5 * love.velocity_m_s))),
            models=4000,
        ),
    }
    for words, site in cases.items():
        assert words in site.notes[0]
        assert site.profile is None
        assert not site.vs30_m_s.known


@pytest.mark.parametrize(
    ("interval", "ec8", "nehrp"),
    [
        ((170, 160, 175), "D", "E"),
        ((365, 350, 380), "B/C", "C/D"),
        ((780, 770, 810), "B/A", "B"),
        ((1600, 1550, 1700), "A", "A"),
    ],
)
def test_classes(interval, ec8, nehrp):
    assert quantities.site_class(Quantity(*interval), quantities.EC8) == ec8
    assert quantities.site_class(Quantity(*interval), quantities.NEHRP) == nehrp


def test_deployments_merge_by_precision_and_show_their_disagreement():
    def deployment(frequency_hz, velocity, std, **rest):
        columns = np.array([frequency_hz, velocity, std], dtype=float)
        return Observations((Branch("love", 0, *columns),), **rest)

    small = deployment([4, 8, 16], [300, 200, 180], [30, 2, 2])
    large = deployment([2, 4, 8], [500, 330, 240], [10, 3.3, 2.4], peak_hz=1.5)
    merged = merge([small, large])
    (curve,) = merged.branches
    np.testing.assert_allclose(curve.frequency_hz, [2, 4, 8, 16])
    np.testing.assert_allclose(curve.velocity_m_s, [500, 329.7, 219.1, 180], atol=0.1)
    assert curve.std_m_s[1] < 7
    assert curve.std_m_s[2] == pytest.approx(20, rel=0.05)
    assert merged.peak_hz == 1.5


@pytest.mark.parametrize(
    ("interval", "letters"),
    [((150, 140, 151), "E"), ((300, 290, 310), "D/CD"), ((700, 650, 900), "BC")],
)
def test_classes_of_asce_7_22(interval, letters):
    assert quantities.site_class(Quantity(*interval), quantities.ASCE7_22) == letters


@pytest.mark.parametrize(
    ("cover_m", "cover_m_s", "rock_m_s", "letters"),
    [
        ([12] * 20, 200, 1000, "E"),
        ([12] * 14 + [22] * 6, 200, 1000, "E/B"),
        ([4] * 20, 200, 1000, "B"),
        ([12] * 20, 400, 1000, "B"),
        ([12] * 20, 200, 700, "B"),
    ],
)
def test_ec8_e_is_thin_soft_ground_on_rock(cover_m, cover_m_s, rock_m_s, letters):
    each = [
        layered([(h, 900, cover_m_s, 1900), (0, 2000, rock_m_s, 2300)]).columns for h in cover_m
    ]
    models = LayeredModel(*np.swapaxes(each, 0, 1))
    assert quantities.ec8_class(Quantity(400, 380, 420), models) == letters


def test_a_layer_under_half_as_fast_as_its_crust_is_found():
    model = layered([(3, 750, 380, 1900), (10, 1500, 130, 1700), (0, 1800, 500, 2000)])
    site = quickly(exact_curves(model, 2, 20), layer_counts=(1, 2, 3))
    np.testing.assert_allclose(site.best.vs_at(np.array([1.5, 8])), (380, 130), rtol=0.1)
    assert holds(site.vs30_m_s, model.average_vs())


def test_a_profile_with_a_vs30_reaches_30_m():
    peat = layered([(8, 1450, 45, 1200), (12, 1550, 160, 1800), (0, 1800, 400, 2000)])
    site = quickly(exact_curves(peat, 1.5, 15, ("rayleigh",), error=0.03), layer_counts=(2, 3))
    assert holds(site.vs30_m_s, peat.average_vs())
    assert site.max_depth_m >= 30


def test_a_clear_hv_peak_is_the_resonance_where_the_curves_cannot_reach_it():
    site = quickly(replace(exact_curves(M21, 6, 20), peak_hz=2.0))
    assert site.resonance_hz.value == pytest.approx(2.0, rel=0.1)
