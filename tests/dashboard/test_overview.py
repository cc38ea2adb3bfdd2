from dataclasses import replace

from groundhum.daemon.status import Problem
from groundhum.dashboard.markup import to_html
from groundhum.dashboard.pages.overview import cards
from groundhum.dashboard.selection import Selection
from groundhum.processing.results.findings import Finding
from support.staged import staged, status
from support.surveys import one_after_another, site, survey


def bodies(**fields):
    return {card.name: card.body for card in cards(Selection(replace(staged(), **fields)))}


def test_a_proposal_is_drawn_and_listed_only_while_there_is_one():
    shown = bodies(latest=survey(10, (5, 28), site=site()))
    assert len(shown["next-layout"].series[-1].x) == 7
    assert "XX.S07" in to_html(shown["next-stakes"])
    assert "next-layout" not in bodies(latest=survey(60, (7, 100), site=site(0.02)))


def test_the_set_ups_curves_lie_under_the_sites():
    chart = bodies(latest=one_after_another(survey(10, (5, 28)), survey(60, (20, 90))))[
        "dispersion"
    ]
    names = [series.name for series in chart.series]
    assert names.index("Set-up 1") < names.index("Set-up 2") < names.index("Rayleigh")


def test_a_finding_is_not_repeated_as_a_problem():
    message = "The velocity fell by 3%."
    results = replace(staged().latest, findings=(Finding("", "velocity_change", -3, "%", message),))
    problems = Problem("warning", "change", message), Problem("warning", "disk", "Little room.")
    text = to_html(
        bodies(latest=results, state=status(staged().plan, problems=problems))["findings"]
    )
    assert (text.count(message), text.count("Little room.")) == (1, 1)
