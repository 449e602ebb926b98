"""BayesQuant as run, by PyMC3: `python pymc3_advi.py hela_ecoli.tsv pymc3_advi.tsv`.

It needs the software of the thesis's year: Python 3.6, pymc3 3.4.1, theano 1.0.4,
numpy 1.15.4, scipy 1.1.0 and pandas 0.23.4. The model is that of Ortega Jiménez's
section 4.2.6 in non-centred form, with one offset for each value as well. The offsets
are a column and the predictions a row, so the likelihood has a term for every pair.
"""

import sys

import numpy as np
import pandas as pd
import pymc3 as pm


def family(name, count):
    sigma = pm.HalfNormal(f"sigma_{name}", sd=1)
    mu = pm.Normal(f"mu_{name}", 0, sd=sigma)
    return mu + sigma * pm.Normal(name, 0, sd=1, shape=count)


def summary(table, seed):
    peptide, run = np.indices(table.shape).reshape(2, -1)
    with pm.Model():
        treatment = family("treatment", 2)
        predictions = (
            pm.Normal("intercept", 22, sd=1)
            + treatment[run // 3]
            + family("run", 6)[run]
            + family("peptide", len(table))[peptide]
        )
        noise = pm.HalfNormal("noise", sd=1)
        offsets = pm.Normal("offsets", 0, sd=1, shape=(table.size, 1))
        pm.Normal("y", predictions + noise * offsets, sd=noise, observed=table.ravel())
        pm.Deterministic("change", treatment[0] - treatment[1])
        fit = pm.fit(40_000, method=pm.ADVI(random_seed=seed), progressbar=False)
        change = fit.sample(10_000)["change"]
    low, high = pm.hpd(change)
    return {
        "log2fc": change.mean(),
        "se": change.std(),
        "ci_low": low,
        "ci_high": high,
        "elbo": -fit.hist[-1000:].mean(),
        "lowest_elbo": -fit.hist.max(),
    }


peptides = pd.read_csv(sys.argv[1], sep="\t", index_col="protein")
rows = [
    dict(protein=name, **summary(peptides.loc[name].iloc[:, 1:].values, seed))
    for name in ("P0A8I8", "A6NDG6")
    for seed in (1, 2)
]
with open(sys.argv[2], "w") as file:
    file.write(f"# PyMC3 {pm.__version__}, ADVI; log2 fold change of H over L\n")
    table = pd.DataFrame(rows, columns=list(rows[0])).round(4)
    table.to_csv(file, sep="\t", index=False)
