import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.daemon.export.tables import FILES, render
from groundhum.processing.results.curves import Curve, Reason
from support.stored import PLAN, SETTINGS, results

CURVES = (
    "frequency_hz rayleigh_m_s rayleigh_std_m_s rayleigh_valid love_m_s love_std_m_s love_valid "
    "love_fraction love_fraction_std love_fraction_valid alpha misfit reason"
)
PROMISED = {
    "dispersion.csv": CURVES,
    "mspac.csv": CURVES,
    "autocorrelation.csv": "frequency_hz ring inner_m outer_m component mean std fitted",
    "fk.csv": "method component frequency_hz velocity_m_s velocity_mad_m_s backazimuth_deg valid",
    "hv.csv": "station frequency_hz hv hv_log_std",
}


def rows(name, of=None, **wanted):
    table = csv.DictReader(io.StringIO(render(name, of or results(), SETTINGS)))
    return [row for row in table if all(row[key] == value for key, value in wanted.items())]


def assert_column(table, name, expected):
    np.testing.assert_allclose([float(row[name] or "nan") for row in table], expected, rtol=1e-6)


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".csv")])
def test_tables_are_rectangular_and_have_the_promised_columns(name):
    header, *body = csv.reader(io.StringIO(render(name, results(), SETTINGS)))
    assert set(PROMISED.get(name, "").split()) <= set(header)
    assert {len(row) for row in body} == {len(header)}
    assert not {"nan", "inf", "None", "True"} & {cell for row in body for cell in row}


@pytest.mark.parametrize("name", ["dispersion", "mspac"])
def test_curves_stand_in_their_columns(name):
    table, curves = rows(f"{name}.csv"), getattr(results(), name)
    assert_column(table, "frequency_hz", PLAN.frequency_hz)
    assert_column(table, "rayleigh_m_s", curves.rayleigh.value)
    assert_column(table, "love_std_m_s", curves.love.std)
    assert_column(table, "love_valid", curves.love.valid)
    assert_column(table, "alpha", 1 - curves.love_fraction.value)


def test_the_reason_names_each_invalid_quantity():
    def curve(*reasons):
        reason = np.resize(reasons, len(PLAN.frequency_hz))
        return Curve(reason + 1.0, reason + 1.0, reason)

    dispersion = replace(
        results().dispersion,
        rayleigh=curve(Reason.VALID, Reason.ALIASED),
        love=curve(Reason.VALID),
        love_fraction=curve(Reason.VALID, Reason.LOW_ENERGY),
    )
    table = rows("dispersion.csv", replace(results(), dispersion=dispersion))
    assert table[0]["reason"] == ""
    assert table[1]["reason"] == "rayleigh: aliased; love fraction: too little energy"


def test_long_tables_keep_their_labels_with_their_values():
    found = results()
    assert_column(rows("hv.csv", station=PLAN.station_ids[4]), "hv", found.hv.hv[4])
    radial = rows("autocorrelation.csv", ring="1", component="radial")
    assert_column(radial, "fitted", found.autocorrelations.fitted[:, 1, 1])
    capon = rows("fk.csv", method="capon", component="vertical")
    assert_column(capon, "backazimuth_deg", found.fk.curve("capon").backazimuth_deg)
    assert_column(rows("directions.csv"), "love_power", found.wavefield.love_power.ravel())


def test_the_summary_is_strict_json_without_secrets():
    server = {"address": "127.0.0.1:18000", "username": "crew", "password": "hunter2"}
    settings = {"daemon": {"password": "hunter2"}, "seedlink": {"servers": [server]}}
    text = render("summary.json", results(), Settings.model_validate(settings))
    summary = json.loads(text, parse_constant=pytest.fail)
    assert "hunter2" not in text
    assert {"version", "settings", "findings"} <= set(summary)
    assert summary["site"]["vs30_m_s"] is None
    assert tuple(summary["stations"]) == PLAN.station_ids
    assert summary["stations"][PLAN.station_ids[1]]["f0_hz"] == results().hv.peaks[1].f0_hz
