"""The page of an assay, opened from disk in Chromium."""

# ruff: noqa: F811 (fixtures are imported, and then named as arguments)
import pandas as pd
from chromium import browser, watched_page  # noqa: F401

import proteoquant as pq
from proteoquant.calibration.simulated_study import simulate_series

ODD = ["</script><img src=x onerror=alert(1)>", "__proto__", "{{ data }}"]


def test_the_page_shows_every_peptide_without_a_network(browser, tmp_path):
    series = simulate_series(peptides=45, rng=0)
    series = series.replace(["peptide43", "peptide44", "peptide45"], ODD)
    series["quantity"] = series.quantity.where(series.replicate < 3)
    lone = series.iloc[[1]].assign(feature="lone")
    fit = pq.calibrate(pd.concat([series, lone]), per="feature")
    address = fit.report(tmp_path / "curves.html").as_uri()
    page, trouble = watched_page(browser, allowed=address)
    page.goto(address)

    names = page.locator("h2").all_text_contents()
    page.click("#next")
    assert names + page.locator("h2").all_text_contents() == list(fit.limits.index)

    page.fill("#search", "PEPTIDE42")
    assert page.locator("circle").count() == 18
    assert f"LLOQ {fit.limits.lloq['peptide42']:.3g}" in page.inner_text("section")
    top = fit.standards.query("feature == 'peptide42' and quantity > 99")
    assert page.locator("td").nth(2).inner_text() == f"{top.accuracy.mean():.0%}"

    page.fill("#search", "")
    page.select_option("#status", "too few standards")
    assert "No range: too few standards" in page.inner_text("section")
    page.close()
    assert trouble == []
