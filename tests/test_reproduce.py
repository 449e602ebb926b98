"""Every published table at the quick size, against the stored full-size table."""

import numpy as np
import pytest

from proteoquant.reproduction.reproduce import STUDIES, reproduce, stored


@pytest.mark.parametrize("name", STUDIES)
def test_quick_size_agrees_with_the_stored_table(name, tmp_path, real_file):
    study = STUDIES[name]
    if "protocol" not in study.keys:
        real_file("cptac6.rda" if name.startswith("cptac") else "arabidopsis_ups.rda")
    full = stored(name).set_index(study.keys)
    assert (full.repeats == study.repeats).all()
    quick = reproduce(name, out=tmp_path).set_index(study.keys)
    # The quick repeats are two of the stored ones; counts also move in steps of one.
    for score, step in (
        {"tp": 1, "fp": 1}.items() if "tp" in quick else {"median": 0.002}.items()
    ):
        expected = full.loc[quick.index]
        assert (
            np.abs(quick[score] - expected[score]) <= 3 * expected[f"{score}_sd"] + step
        ).all()


def test_workers_change_no_number(tmp_path):
    serial = reproduce("A.5", out=tmp_path / "serial")
    assert reproduce("A.5", out=tmp_path / "parallel", n_jobs=2).equals(serial)
