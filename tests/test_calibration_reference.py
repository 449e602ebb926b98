"""Splines, lines, steps and Tukey's test against the values of R
(reference/calibration/make.R).
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import proteoquant as pq
from proteoquant.calibration.anova import anova
from proteoquant.calibration.splines import i_splines, m_splines

FOLDER = Path(__file__).parent / "reference" / "calibration"
POINTS = pd.read_csv(FOLDER / "points.csv")
STANDARDS = pd.DataFrame(
    {"sample": POINTS["sample"], "intensity": 10**POINTS.y, "quantity": 10**POINTS.z}
)
EXACT = {"rtol": 0, "atol": 1e-8}


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_bases_are_those_of_splines2(order):
    table = (
        pd.read_csv(FOLDER / "bases.csv")
        .query("order == @order")
        .pivot(index="x", columns="b")
    )
    x, knots = table.index.to_numpy(), np.array([0, 0.3, 0.5, 0.6, 1])
    assert_allclose(m_splines(x, knots, order=order), table["m"], **EXACT)
    assert_allclose(i_splines(x, knots, order=order), table["i"], **EXACT)


def test_coefficients_are_those_of_nnls():
    expected = pd.read_csv(FOLDER / "coefficients.csv")
    assert (expected == 0).any(axis=None), "the reference must exercise the constraint"
    assert_allclose(
        pq.calibrate(STANDARDS, method="spline").curves.coefficients, expected, **EXACT
    )


def test_lines_are_those_of_lm():
    found = pq.calibrate(STANDARDS, method="linear").predict(STANDARDS)
    assert_allclose(
        np.log10(found[["quantity", "low", "high"]]),
        POINTS[["fit", "lwr", "upr"]],
        **EXACT,
    )


def test_steps_are_those_of_isoreg():
    assert_allclose(
        np.log10(pq.calibrate(STANDARDS, method="isotonic").standards.fitted),
        POINTS.isotonic,
        **EXACT,
    )


@pytest.fixture(scope="module")
def tested():
    wide = pd.read_csv(FOLDER / "amounts.csv")
    amounts = wide.assign(protein=range(1, 21)).melt(
        "protein", var_name="sample", value_name="quantity"
    )
    return anova(amounts, {sample: sample[0] for sample in wide}, min_share=0.5)


def test_anova_and_tukey_are_those_of_aov_and_tukeyhsd(tested):
    expected = pd.read_csv(FOLDER / "tukey.csv")
    assert_allclose(
        tested.table[["f", "p_value"]],
        expected.groupby("protein")[["f", "p"]].first(),
        rtol=1e-9,
    )
    pairs = tested.pairs.assign(
        pair=tested.pairs.condition + "-" + tested.pairs.reference
    )
    pairs = pairs.astype({"protein": int}).set_index(["protein", "pair"]).sort_index()
    significant = (
        expected.query("p <= 0.05").set_index(["protein", "pair"]).sort_index()
    )
    assert pairs.index.equals(significant.index) and 60 < len(pairs) < 120
    assert_allclose(pairs.difference, significant["diff"], **EXACT)
    assert_allclose(pairs.p_value, significant["p.adj"], rtol=0, atol=1e-7)


def test_letters_group_as_those_of_multcompview(tested):
    def sets(letters):
        return {
            frozenset(i for i, own in enumerate(letters) if letter in own)
            for letter in "".join(letters)
        }

    for protein, row in (
        pd.read_csv(FOLDER / "tukey.csv").groupby("protein").first().iterrows()
    ):
        groups = tested.groups[tested.groups.protein == str(protein)]
        assert sets(list(groups.letters)) == (
            sets(row.letters.split()) if row.p <= 0.05 else set()
        )
        assert row.p > 0.05 or "a" in groups.letters[groups["mean"].idxmax()]
