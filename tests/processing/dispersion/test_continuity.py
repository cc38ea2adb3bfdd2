import numpy as np

from groundhum.processing.dispersion.continuity import Trace, apply_continuity
from groundhum.processing.results.curves import Reason

HZ = 2 * 2 ** (np.arange(40) / 14)
FUNDAMENTAL = 200 + 300 * (HZ / 2) ** -2.0


def reasons(velocity, anchors=True, higher_share=0.0, rise=0.3, lost=False, short=False):
    each = np.ones(len(HZ))
    trace = Trace(
        np.log(HZ),
        np.log(velocity),
        0.01 * each,
        anchors & (each > 0),
        short & (each > 0),
        higher_share * each,
    )
    reason = np.where(lost & (each > 0), Reason.LOW_COHERENCE, Reason.VALID)
    apply_continuity(trace, reason, rise, shortest_m=1)
    return reason


def test_a_plain_curve_and_a_gentle_rise_stand():
    assert not reasons(FUNDAMENTAL).any()
    assert not reasons(FUNDAMENTAL * np.maximum(HZ / 6, 1) ** 0.25).any()


def test_smoothness_alone_validates_nothing():
    assert reasons(FUNDAMENTAL, anchors=False).all()


def test_a_jump_up_is_a_higher_mode_until_the_curve_returns():
    jumped = (HZ > 6) & (HZ < 8)
    found = reasons(FUNDAMENTAL * np.where(jumped, 1.5, 1))
    np.testing.assert_array_equal(found, np.where(jumped, Reason.HIGHER_MODE, Reason.VALID))


def test_a_long_gap_does_not_excuse_a_rise():
    lost, after = (HZ > 4) & (HZ < 11), HZ >= 11
    risen = np.where(after, 1.28 * FUNDAMENTAL[HZ <= 4][-1], FUNDAMENTAL)
    assert (reasons(risen, lost=lost)[after] == Reason.HIGHER_MODE).all()
    assert not reasons(FUNDAMENTAL, lost=lost)[~lost].any()


def test_a_higher_mode_stays_one_as_it_falls_toward_the_curve():
    after = HZ > 7
    found = reasons(np.where(after, FUNDAMENTAL[~after][-1] * (1.14 + (7 / HZ) ** 6), FUNDAMENTAL))
    np.testing.assert_array_equal(found > 0, after)


def test_a_few_very_slow_points_do_not_replace_a_long_curve():
    number = np.arange(len(HZ))
    assert reasons(FUNDAMENTAL * np.where(number >= 37, 0.2, 1))[37:].all()
    found = reasons(FUNDAMENTAL * np.where(number >= 12, 0.4, 1))
    assert found[10:12].all()
    assert not found[12:].any()


def test_three_rising_points_among_the_aliases_are_one():
    number = np.arange(len(HZ))
    lost, short = (number > 8) & (number < 37), number >= 37
    assert reasons(np.where(short, 12 * HZ, FUNDAMENTAL), lost=lost, short=short)[short].all()
    assert not reasons(FUNDAMENTAL, lost=lost, short=short)[short].any()


def test_an_unproven_stretch_is_not_valid_but_rules_out_a_faster_one():
    after = HZ > 8
    assert reasons(FUNDAMENTAL * np.where(after, 2, 1), anchors=after).all()


def test_a_lone_slow_point_falls_and_its_neighbours_stand():
    slow = np.arange(len(HZ)) == 25
    np.testing.assert_array_equal(reasons(FUNDAMENTAL * np.where(slow, 0.87, 1)) > 0, slow)


def test_a_constant_wavenumber_is_an_alias():
    found = reasons(FUNDAMENTAL * np.maximum(HZ / 8, 1))
    assert found[HZ > 9].all()
    assert not found[HZ < 6].any()


def test_love_waves_may_not_rise():
    assert reasons(FUNDAMENTAL * np.maximum(HZ / 5, 1) ** 0.4, rise=0.03)[-5:].all()


def test_a_strong_higher_mode_condemns_the_octave_below_its_first_sight():
    found = reasons(FUNDAMENTAL, higher_share=np.where(HZ > 6, 0.6, 0))
    np.testing.assert_array_equal(found == Reason.HIGHER_MODE, (HZ > 3.2) & (HZ < 6))
    assert not reasons(FUNDAMENTAL, higher_share=np.where(HZ > 6, 0.2, 0)).any()
