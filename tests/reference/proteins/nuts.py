"""Sample the BayesQuant model with PyMC's NUTS: `python nuts.py hela_ecoli.tsv nuts.tsv
[PROTEIN ...]`.

The model is the one of Ortega Jiménez's thesis (4.2.6), with every effect sampled, in
non-centred form.
"""

import sys

import arviz
import numpy as np
import pandas as pd
import pymc as pm

DRAWS = 3000


def family(name, count):
    sigma = pm.HalfNormal(f"sigma_{name}", 1)
    return sigma * (pm.Normal(f"mu_{name}") + pm.Normal(name, shape=count))


def summary(table):
    with pm.Model():
        treatment = family("treatment", 2)
        levels = (
            pm.Normal("intercept", 22, 1)
            + treatment[np.repeat([0, 1], 3)]
            + family("run", 6)
        )
        means = levels + family("peptide", len(table))[:, None]
        pm.Normal("y", means, pm.HalfNormal("noise", 1), observed=table)
        pm.Deterministic("change", treatment[0] - treatment[1])
        trace = pm.sample(
            DRAWS,
            tune=700,
            chains=1,
            target_accept=0.92,
            random_seed=0,
            progressbar=False,
            compute_convergence_checks=False,
        )
    change = trace.posterior["change"].to_numpy()
    ordered, inside = np.sort(change.ravel()), int(0.95 * DRAWS)
    start = (ordered[inside:] - ordered[:-inside]).argmin()
    return {
        "peptides": len(table),
        "log2fc": change.mean(),
        "se": change.std(),
        "ci_low": ordered[start],
        "ci_high": ordered[start + inside],
        "outside_probability": np.mean(np.abs(change) > 0.4),
        "ess": float(arviz.ess(change)),
        "divergences": int(trace.sample_stats["diverging"].sum()),
    }


peptides = pd.read_csv(sys.argv[1], sep="\t", index_col="protein")
sizes = (
    peptides.groupby(["protein", "taxon"], sort=False).size().reset_index(name="size")
)
first = (
    sizes[sizes["size"].isin([2, 4, 6, 10])].drop_duplicates(["taxon", "size"]).protein
)
names = sys.argv[3:] or ["P0A8I8", "A6NDG6", *first]
rows = {name: summary(peptides.loc[name].iloc[:, 1:].to_numpy()) for name in names}
with open(sys.argv[2], "w") as file:
    file.write(
        f"# PyMC {pm.__version__}, NUTS, {DRAWS} draws; log2 fold change of H over L\n"
    )
    pd.DataFrame(rows).T.round(4).to_csv(file, sep="\t", index_label="feature")
