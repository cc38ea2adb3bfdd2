"""The pages, in the order of the menu and of the report."""

from groundhum.dashboard.pages import array, fk, ground, history, hv, overview, spac
from groundhum.dashboard.pages.page import Page

PAGES = (
    Page("overview", "Overview", overview.cards),
    Page("array", "Array", array.cards),
    Page("spac", "SPAC", spac.cards),
    Page("fk", "f-k", fk.cards),
    Page("hv", "H/V", hv.cards),
    Page("ground", "Ground", ground.cards),
    Page("history", "History", history.cards, has_horizon=False),
)
