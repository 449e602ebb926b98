"""Fit the BayesQuant model by PyMC's ADVI: `python advi.py hela_ecoli.tsv advi.tsv`.

The model is written as in Ortega Jiménez's thesis (4.2.6) and fitted for its 40,000
steps. It is also fitted with its effects in non-centred form, and with every value
counted as many times as the protein has values.
"""

import sys

import numpy as np
import pandas as pd
import pymc as pm


def family(name, count, centred):
    sigma = pm.HalfNormal(f"sigma_{name}", 1)
    mu = pm.Normal(f"mu_{name}", 0, sigma)
    if centred:
        return pm.Normal(name, mu, sigma, shape=count)
    return mu + sigma * pm.Normal(name, shape=count)


def summary(table, centred, copies):
    with pm.Model():
        treatment = family("treatment", 2, centred)
        levels = (
            pm.Normal("intercept", 22, 1)
            + treatment[np.repeat([0, 1], 3)]
            + family("run", 6, centred)
        )
        means = levels + family("peptide", len(table), centred)[:, None]
        noise = pm.HalfNormal("noise", 1)
        pm.Normal("y", means, noise, observed=np.tile(table, (copies, 1, 1)))
        pm.Deterministic("change", treatment[0] - treatment[1])
        fit = pm.fit(40_000, method="advi", random_seed=0, progressbar=False)
        change = fit.sample(10_000, random_seed=0).posterior["change"].to_numpy()
    return {
        "log2fc": change.mean(),
        "se": change.std(),
        "elbo": -fit.hist[-5000:].mean(),
    }


peptides = pd.read_csv(sys.argv[1], sep="\t", index_col="protein")
rows = [
    {"feature": name, "centred": centred, "copies": copies}
    | summary(peptides.loc[name].iloc[:, 1:].to_numpy(), centred, copies)
    for centred in (True, False)
    for copies in (1, 18)
    for name in ("P0A8I8", "A6NDG6")
]
with open(sys.argv[2], "w") as file:
    file.write(f"# PyMC {pm.__version__}, ADVI; log2 fold change of H over L\n")
    pd.DataFrame(rows).round(4).to_csv(file, sep="\t", index=False)
