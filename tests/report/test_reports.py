import os
import shutil

import pandas as pd
import pytest
from matplotlib import pyplot

import bayescensor as bc
from bayescensor.report import display
from bayescensor.report.recipe import recipe
from tests.helpers import ROOT, integrate, results

P, FROZEN = bc.priors, ROOT / "tests" / "frozen"
EXPERTS = [P.from_ranges(gm=(0.02, 0.5), source="<b>A</b>"), P.from_ranges(am=(0.3, 1), gsd=(2, 3))]
PAGES = {
    "fit": (lambda: bc.fit(bc.example("sparse"), oel=1), 12),
    "groups": (lambda: integrate(bc.example("shipyard"), by=["job", "period"]), 2),
    "classical": (lambda: bc.classical.analysis.analyse(bc.example("arsenic")), 7),
    "feedback": (lambda: P.pool(EXPERTS).feedback(oel=1), 5),
    "workers": (lambda: bc.load(FROZEN / "workers-1.nc"), 7),
    "reconstruction": (lambda: bc.load(FROZEN / "reconstruction-1.nc"), 11),
    "regression": (lambda: bc.load(FROZEN / "regression-1.nc"), 7),
    "trend": (lambda: bc.load(FROZEN / "trend-1.nc"), 8),
    "study": (lambda: bc.study.load(FROZEN / "study-1"), 6),
    "plan": (
        lambda: bc.study.plan(gm=1, gsd=2, limit=1, precision=3, sizes=[5, 20], replicates=50),
        1,
    ),
    "data": (lambda: results("<1 2 [1-3] >5"), 1),
}


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        assert not os.environ.get("CI"), "CI must have chromium"
        pytest.skip("no chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def opened(browser, result, path):
    page, trouble = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on(
        "request",
        lambda request: (
            request.url.startswith(("data:", path.as_uri())) or trouble.append(request.url)
        ),
    )
    page.goto(display.write_report(result, path).as_uri())
    return page, trouble


@pytest.mark.parametrize(("make", "figures"), PAGES.values(), ids=PAGES)
def test_a_report_in_the_browser(browser, make, figures, tmp_path):
    page, trouble = opened(browser, make(), tmp_path / "report.html")
    assert (
        page.evaluate("[...document.images].map(image => image.naturalWidth > 500)")
        == [True] * figures
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert str(ROOT) not in page.content()
    assert trouble == []


def test_the_overview_sorts(browser, tmp_path):
    page, _ = opened(browser, PAGES["groups"][0](), tmp_path / "report.html")
    for _ in range(2):
        page.get_by_role("button", name="X95").click()
    assert page.locator("tbody td").first.inner_text() == "tank cleaner / 1985-1994"


def test_plots_draw_on_the_axes_given():
    fit = integrate(results("<1 <1 2 3 [2-5] >4"), oel=10, checks=True)
    for name in (
        "comparison",
        "prior_posterior",
        "probability",
        "predictive",
        "non_detects",
        "categories",
        "residuals",
        "trace",
    ):
        _, ax = pyplot.subplots()
        assert getattr(bc.plots, name)(fit, ax=ax) is ax
        assert ax.has_data()
    drawn = bc.plots.comparison(fit, "x95")
    assert drawn.get_xscale() == "log"
    assert drawn.lines[0].get_xdata() == fit.summary().estimate[1]


def test_notebook_display_keeps_text_as_text():
    data = results("<1 2 3", columns={"g": ["<i>"] * 3})
    for shown in (data, EXPERTS[0], integrate(data, by="g")):
        html = shown._repr_html_()
        assert "<p>" in html
        assert "<i>" not in html
        assert "<b>" not in html


def test_the_recipe_repeats_the_analysis():
    data = bc.example("shipyard", where={"job": "welder"}).recensor()
    fit = integrate(
        data, by="period", prior=P.robust(EXPERTS[1]), oel=3, prob=0.9, methods=["ros"], seed=7
    )
    scope = {}
    exec(recipe(fit), scope)
    pd.testing.assert_frame_equal(scope["result"].compare(), fit.compare())
