"""The array cores of the spectra part, against slow definitions and
their invariants.
"""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from proteoquant.spectra.alignment import fit_time_map
from proteoquant.spectra.inference import parsimonious_groups
from proteoquant.spectra.peptide_table import combine_charges
from proteoquant.spectra.validation import decoy_q_values, error_probabilities

matches = st.lists(
    st.tuples(st.integers(0, 12), st.booleans()), min_size=1, max_size=60
).map(
    lambda rows: (
        np.array([score for score, _ in rows], float),
        np.array([decoy for _, decoy in rows]),
    )
)


@given(matches, st.integers(1, 6))
def test_q_values_are_the_lowest_rate_of_any_threshold_below(case, rivals):
    score, decoy = case

    def rate(threshold):
        targets = (~decoy & (score >= threshold)).sum()
        return (
            min(1, (decoy[score >= threshold].sum() + 1) / rivals / targets)
            if targets
            else 1
        )

    expected = [min(map(rate, score[score <= one])) for one in score]
    np.testing.assert_allclose(
        decoy_q_values(score, decoy, decoys_per_target=rivals), expected
    )


@given(matches)
def test_error_probabilities_fall_with_the_score_and_ignore_its_scale(case):
    score, decoy = case
    pep = error_probabilities(score, decoy)
    assert ((pep > 0) & (pep <= 1)).all() and (
        np.diff(pep[np.argsort(score)]) <= 1e-12
    ).all()
    np.testing.assert_array_equal(pep, error_probabilities(np.exp(score), decoy))


@given(
    st.dictionaries(st.integers(0, 15), st.sets(st.sampled_from("ABCDEFG"), min_size=1))
)
def test_groups_explain_everything_with_none_to_spare(case):
    groups = parsimonious_groups(case)
    assert set().union(*groups.values()) == set(case)
    for name, held in groups.items():
        assert held - set().union(
            *(others for other, others in groups.items() if other != name)
        )
    assert groups == parsimonious_groups(dict(reversed(case.items())))


@given(
    st.lists(
        st.tuples(st.integers(0, 40), st.integers(0, 4000)), min_size=6, max_size=80
    )
)
def test_a_time_map_never_runs_backwards(anchors):
    x, y = np.array(anchors, float).T
    mapped = fit_time_map(100 * x, y)(np.linspace(-500, 5000, 200))
    assert np.isfinite(mapped).all() and (np.diff(mapped) > -1e-6).all()


@given(st.integers(0, 10**6))
def test_missing_charge_states_do_not_change_a_peptide(seed):
    rng = np.random.default_rng(seed)
    complete = np.outer(rng.uniform(0.2, 1, 3), rng.uniform(1, 4, 6))
    lost = rng.random(complete.shape) < 0.4
    lost[:, 0] = False
    expected = np.where(lost.all(axis=0), np.nan, complete.sum(axis=0))
    found = combine_charges(np.where(lost, np.nan, complete), np.zeros(3, int))
    np.testing.assert_allclose(found[0], expected, rtol=1e-4)
