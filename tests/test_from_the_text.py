"""The four subjects of the Book, implemented from their chapters' prose and
formulas. If the library departs from these, a chapter must change too.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from scipy.interpolate import CubicSpline

import proteoquant as pq
from proteoquant.imputation.mle import fit_normal
from proteoquant.missingness.mixture import fit_mixture, mcar_probability
from proteoquant.missingness.patterns import bounds

pytestmark = pytest.mark.filterwarnings(
    "ignore::proteoquant.DataWarning", "ignore::RuntimeWarning"
)

GROUPS = np.repeat([0, 1, 2], [3, 5, 3])
SIZES = np.bincount(GROUPS)
PROTEINS = np.sort(np.random.default_rng(0).integers(0, 40, 150))


def simulate():
    """Correlated peptides, noisier when faint, with a value in every condition."""
    rng = np.random.default_rng(1)
    level = rng.normal(24, 2, (150, 1))
    values = rng.normal(level, rng.lognormal(2.4 - 0.15 * level, 0.4), (150, 11))
    values += rng.normal(0, 0.15, (40, 11))[PROTEINS]
    values[:, GROUPS == 1] += np.where(np.arange(40) < 8, 1.5, 0)[PROTEINS, None]
    gaps = rng.random(values.shape) < 0.12
    for k in range(3):
        gaps[np.ix_(gaps[:, k == GROUPS].all(axis=1), k == GROUPS)] = False
    return np.where(gaps, np.nan, values)


VALUES = simulate()
PARTS = [VALUES[:, k == GROUPS] for k in range(3)]
COUNT = np.column_stack([np.isfinite(part).sum(axis=1) for part in PARTS])
AVERAGE = np.column_stack([np.nanmean(part, axis=1) for part in PARTS])
SCATTER = COUNT * np.column_stack([np.nanvar(part, axis=1) for part in PARTS])


@pytest.fixture(scope="module")
def exp():
    rows, samples = [f"p{i:03}" for i in range(150)], list("abcdefghijk")
    return pq.Experiment(
        pd.DataFrame(VALUES, rows, samples),
        pd.DataFrame({"condition": np.array(list("ABC"))[GROUPS]}, samples),
        pd.DataFrame({"protein": [f"P{i:02}" for i in PROTEINS]}, rows),
    )


@pytest.fixture(scope="module")
def draws(exp):
    return np.stack([table.values for table in pq.impute(exp, draws=7, rng=0)])


def compared(exp, **options):
    result = pq.compare(exp, contrasts="B vs A", normalize="none", **options)
    return result.table.sort_values("feature")


def trigamma(x):
    return special.polygamma(1, x)


def inverse_trigamma(y):
    return optimize.brentq(lambda x: trigamma(x) - y, 1e-4, 1e8, xtol=1e-13)


def log_chi2_mean(d):
    return special.digamma(d / 2) - np.log(d / 2)


# Rubin's rules and the projection


@pytest.mark.parametrize("pooling", ["projection", "barnard-rubin", "multivariate"])
def test_mi4p(exp, draws, pooling):
    w, U, D, d = np.array([-1, 1, 0]), np.diag(1 / SIZES), len(draws), 11 - 3
    means = np.stack([draws[..., k == GROUPS].mean(axis=2) for k in range(3)], axis=2)
    residual = ((draws - means[..., GROUPS]) ** 2).sum(axis=2).mean(axis=0) / d
    between = np.array([np.cov(one.T) for one in means.swapaxes(0, 1)])
    total = residual[:, None, None] * U + (1 + 1 / D) * between
    per_sample = np.einsum("pkk->pk", total) * SIZES
    s2 = {
        "projection": per_sample.max(axis=1),
        "barnard-rubin": residual,
        "multivariate": per_sample.mean(axis=1),
    }[pooling]

    e = np.log(s2) - log_chi2_mean(d)
    d0 = 2 * inverse_trigamma(e.var(ddof=1) - trigamma(d / 2))
    s02 = np.exp(e.mean() + log_chi2_mean(d0))
    variance, df = (d * s2 + d0 * s02) / (d + d0) * (w @ U @ w), d + d0
    if pooling == "barnard-rubin":
        added = (1 + 1 / D) * (w @ between @ w)
        variance += added
        gamma = added / variance
        df = 1 / (gamma**2 / (D - 1) + (df + 3) / (df + 1) / df / (1 - gamma))
    elif pooling == "multivariate":
        variance = w @ (d * total + d0 * s02 * U) @ w / (d + d0)
    p = 2 * stats.t.sf(abs(means.mean(axis=0) @ w) / np.sqrt(variance), df)

    table = compared(exp, method="mi4p", level="peptide", impute=draws, pooling=pooling)
    assert_allclose(table.p_value, p, rtol=1e-8)
    assert_allclose(table.q_value, stats.false_discovery_control(p), rtol=1e-8)


# Conjugate Bayesian analysis


def log_evidence(scatter, d, s02, d0):
    return stats.f.logpdf(scatter / d / s02, d, d0).sum() - np.log(s02).sum()


@pytest.fixture(scope="module")
def prior():
    """Each peptide's s0 squared, and d0."""
    level, gave = AVERAGE.mean(axis=1), COUNT > 1
    x, scatter, d = level[gave.nonzero()[0]], SCATTER[gave], COUNT[gave] - 1
    basis = CubicSpline(np.quantile(x, np.arange(4) / 3), np.eye(4), bc_type="natural")
    trend = np.linalg.lstsq(basis(x), np.log(scatter / d) - log_chi2_mean(d))[0]
    shape = np.exp(basis(x) @ trend)
    best = optimize.minimize(
        lambda t: -log_evidence(scatter, d, np.exp(t[0]) * shape, np.exp(t[1])),
        np.log([1, 4]),
        method="Nelder-Mead",
        options={"xatol": 1e-8},
    )
    height, d0 = np.exp(best.x)
    return height * np.exp(basis(level) @ trend), d0


def difference(centres, scales, dfs):
    """An equal mixture of differences of two Student variables, summed up."""
    z, nu = np.arange(-5, 5.5, 0.5), dfs.sum()
    u = np.log(dfs[0] / dfs[1]) + np.sqrt((2 / dfs).sum()) * 2 * np.sinh(z / 2)
    omega = np.exp(u * dfs[0] / 2 - nu / 2 * np.logaddexp(0, u)) * np.cosh(z / 2)
    omega /= omega.sum()
    h2 = (scales**2 * dfs) @ (1 / special.expit([u, -u])) / nu

    def cdf(x):
        return np.mean(special.stdtr(nu, (x - centres[:, None]) / np.sqrt(h2)) @ omega)

    mean_log = omega @ np.log(h2)
    df = 2 * inverse_trigamma(trigamma(nu / 2) + omega @ (np.log(h2) - mean_log) ** 2)
    merged = np.exp(mean_log + log_chi2_mean(df) - log_chi2_mean(nu))
    return {
        "log2fc": centres.mean(),
        "se": np.sqrt((scales**2).sum() + centres.var()),
        "ci_low": optimize.brentq(lambda x: cdf(x) - 0.025, -99, 99),
        "outside_probability": cdf(-0.25) + 1 - cdf(0.25),
        "scale": np.sqrt(merged + centres.var()),
        "df": df,
    }


def null_probability(found):
    m, s, df = (found[[name]].to_numpy() for name in ("log2fc", "scale", "df"))
    a = [np.median(s)]
    while a[-1] < 2 * max(a[0], abs(m).max()):
        a.append(a[0] * 2 ** (len(a) / 2))
    a = np.array(a)
    b = np.where(a <= 4 * a[0], 0, np.roll(a, 1))

    def likelihoods(up, down):
        """Under each part, counting only changes between -down and up."""
        cdf = stats.t(df, m, s).cdf
        rising = cdf(np.minimum(a, up)) - cdf(np.minimum(b, up))
        falling = cdf(-np.minimum(b, down)) - cdf(-np.minimum(a, down))
        return np.c_[stats.t.pdf(0, df, m, s), rising / (a - b), falling / (a - b)]

    whole = likelihoods(np.inf, np.inf)
    nine = np.r_[9, np.zeros(2 * len(a))]
    pi = nine + 1 / len(nine)
    for _ in range(5000):
        pi = (pi * (whole.T @ (1 / (whole @ pi))) + nine) / (len(m) + 9)
    wrong = np.where(m > 0, likelihoods(0.25, np.inf), likelihoods(np.inf, 0.25))
    return wrong @ pi / (whole @ pi)


def assert_posteriors(rows, table):
    found = pd.DataFrame(rows)
    for column in ("log2fc", "se", "ci_low", "outside_probability"):
        assert_allclose(table[column], found[column], atol=1e-4, err_msg=column)
    # the library's EM stops early, as its chapter says
    assert_allclose(table.null_probability, null_probability(found), atol=0.01)


def test_bayes(exp, prior):
    s02, d0 = prior
    df = d0 + COUNT - 1
    scale = np.sqrt((d0 * s02[:, None] + SCATTER) / df / COUNT)
    change = AVERAGE[:, [1]] - AVERAGE[:, [0]]
    rows = map(difference, change, scale[:, :2], df[:, :2])
    assert_posteriors(rows, compared(exp, method="bayes", level="peptide"))


def protein_scatter(block, k, shares, noise):
    """Q, `apart`, `together` and the degrees of freedom, in condition k."""
    part = PARTS[k][block]
    seen = np.isfinite(part)
    residuals = np.nan_to_num(part - AVERAGE[block, k, None])
    t = seen * (shares * noise * np.sqrt(1 - 1 / COUNT[block, k]))[:, None]
    q = np.sum((shares @ residuals) ** 2)
    return q, np.sum(t**2), np.sum(t.sum(axis=0) ** 2), seen.any(axis=0).sum() - 1


def protein_change(block, draws, prior, rho):
    s02, d0 = prior
    a, noise = np.full(len(block), 1 / len(block)), np.sqrt(d0 * s02[block])
    projected = a @ (np.outer(noise, noise) * (rho + (1 - rho) * np.eye(len(a)))) @ a
    n, scatter, centres = a @ COUNT[block, :2], np.zeros(2), 0
    for k, sign in enumerate([-1, 1]):
        q, apart, together, _ = protein_scatter(block, k, a, noise)
        if expected := (1 - rho) * apart + rho * together:
            scatter[k] = q * (n[k] - 1) * projected / expected
        centres += sign * draws[:, block][..., k == GROUPS].mean(axis=2) @ a
    df = d0 - 1 + n
    observed, complete = (projected + scatter) / df / np.array([n, SIZES[:2]])
    kappa = (df.min() + 1) / (df.min() + stats.t.ppf(0.975, df.min()) ** 2)
    lacking = observed - complete
    made_up = min(1, kappa * centres.var() / max(lacking.sum(), 1e-300))
    return difference(centres, np.sqrt(observed - lacking * made_up), df)


def test_bayes_multivariate(exp, draws, prior):
    s0, d0 = np.sqrt(prior[0]), prior[1]
    blocks = [np.flatnonzero(one == PROTEINS) for one in np.unique(PROTEINS)]
    sums = np.array(
        [protein_scatter(b, k, 1 / s0[b], s0[b]) for b in blocks for k in range(3)]
    )
    q, apart, together, d = sums[sums[:, 2] > sums[:, 1] + 1e-9].T
    rho = optimize.minimize_scalar(
        lambda rho: -log_evidence(q, d, ((1 - rho) * apart + rho * together) / d, d0),
        bounds=(0, 0.99),
    ).x
    rows = [protein_change(block, draws, prior, rho) for block in blocks]
    assert_posteriors(rows, compared(exp, method="bayes-multivariate", impute=draws))


# I-splines and Gaussian processes

SAMPLE = np.repeat(np.arange(5), [9, 12, 10, 11, 9])
Y = np.random.default_rng(5).uniform(4, 8, len(SAMPLE))
Z = np.random.default_rng(6).normal(Y - 4 + 0.4 * np.sin(2 * Y) + 0.1 * SAMPLE, 0.15)
NEW_SAMPLE, NEW_Y = np.repeat(np.arange(5), 3), np.tile([5.5, 6, 6.5], 5)


def assert_calibration(method, mean, half_width, atol):
    standards = pd.DataFrame({"sample": SAMPLE, "intensity": 10**Y, "quantity": 10**Z})
    unknowns = pd.DataFrame({"sample": NEW_SAMPLE, "intensity": 10**NEW_Y})
    found = pq.calibrate(standards, method=method).predict(unknowns)
    assert_allclose(np.log10(found.quantity), mean, atol=atol)
    assert_allclose(np.log10(found.high / found.quantity), half_width, atol=atol)


def m_spline(y, t, b, k):
    if t[b + k] == t[b]:
        return 0 * y
    if k == 1:
        inside = (t[b] <= y) & ((y < t[b + 1]) | (t[b + 1] == t[-1]))
        return inside / (t[b + 1] - t[b])
    fading_in = (y - t[b]) * m_spline(y, t, b, k - 1)
    fading_out = (t[b + k] - y) * m_spline(y, t, b + 1, k - 1)
    return k * (fading_in + fading_out) / ((k - 1) * (t[b + k] - t[b]))


def test_spline():
    t = np.pad(np.quantile(Y, np.linspace(0, 1, 5)), (2, 3), mode="edge")

    def ramps(y):
        b_splines = [(t[m + 4] - t[m]) / 4 * m_spline(y, t, m, 4) for m in range(6)]
        return np.column_stack([sum(b_splines[b:]) for b in range(6)])

    def predict(used, new):
        basis, z = ramps(Y[used]), Z[used]
        centred = (basis - basis.mean(axis=0)) * (np.ptp(basis, axis=0) > 1e-9)
        weights = optimize.nnls(centred, z - z.mean())[0]
        return z.mean() + (ramps(np.array([new]))[0] - basis.mean(axis=0)) @ weights

    misses = [
        predict((n == SAMPLE) & (y != Y), y) - z
        for n, y, z in zip(SAMPLE, Y, Z, strict=True)
        if Y[n == SAMPLE].min() < y < Y[n == SAMPLE].max()
    ]
    half_width = np.sqrt(np.mean(np.square(misses))) * stats.t.ppf(0.975, len(misses))
    mean = [predict(n == SAMPLE, y) for n, y in zip(NEW_SAMPLE, NEW_Y, strict=True)]
    assert_calibration("spline", mean, half_width, atol=1e-9)


@pytest.mark.parametrize("method", ["gp", "gp-shared-mean"])
def test_gaussian_process(method):
    y, z, sy, sz, n = np.r_[Y, NEW_Y] - Y.mean(), Z - Z.mean(), Y.std(), Z.std(), len(Y)
    squares, products = np.subtract.outer(y, y) ** 2, np.outer(y, y)
    same_sample = np.equal.outer(*[np.r_[SAMPLE, NEW_SAMPLE]] * 2)

    def covariance(theta):
        """Of the standards, followed by the unknowns."""
        v, length, alpha, beta, sigma, *common = np.exp(theta)
        own = v**2 * np.exp(-squares / 2 / length**2) + alpha**2 * products + beta**2
        total = own * same_sample + sigma**2 * np.eye(len(y))
        if common:
            total += common[0] ** 2 * np.exp(-squares / 2 / common[1] ** 2)
            total += (10 * sz) ** 2 * (products / sy**2 + 1)
        return total

    def loss(theta):
        c = covariance(theta)[:n, :n]
        return (np.linalg.slogdet(c)[1] + z @ np.linalg.solve(c, z)) / 2

    shortest = np.clip(2 * np.median(np.diff(np.unique(Z))) / sz, 0.5, 3)
    table = [
        sz * np.array([0.001, 10, 0.1, 0.6]),
        sy * np.array([shortest, 10, shortest, 4]),
        sz / sy * np.array([0.001, 30, 0.5, 0.5]),
        sz * np.array([0.001, 30, 0.3, 0.3]),
        sz * np.array([0.001, 3, 0.15, 0.45]),
    ]
    table = np.log(table if method == "gp" else table + table[:2])
    starts = [table[:, 2:] @ [1 - share, share] for share in (1 / 6, 1 / 2, 5 / 6)]
    fits = [
        optimize.minimize(loss, start, jac="3-point", bounds=table[:, :2])
        for start in starts
    ]
    theta = min(fits, key=lambda fit: fit.fun).x
    c = covariance(theta)
    inverse, cross = np.linalg.inv(c[:n, :n]), c[n:, :n]
    sd = np.sqrt(np.diag(c[n:, n:] - cross @ inverse @ cross.T))
    t = stats.t.ppf(0.975, np.exp(2 * theta[4]) * np.trace(inverse))
    assert_calibration(method, Z.mean() + cross @ inverse @ z, t * sd, atol=1e-3)


# The imputers of the benchmark that have an exact answer


def additive(part):
    level = np.nanmean(part, axis=1, keepdims=True)
    for _ in range(3):
        offset = np.nanmean(part - level, axis=0)
        level = np.nanmean(part - offset, axis=1, keepdims=True)
    return np.where(np.isnan(part), level + offset, part)


def knn(part):
    filled = additive(part)
    for i, row in enumerate(part):
        distance = np.nanmean((part - row) ** 2, axis=1)
        distance[i] = np.nan
        borrowed = np.nanmean(part[distance.argsort()[:10]], axis=0)
        filled[i] = np.where(np.isnan(row) & np.isfinite(borrowed), borrowed, filled[i])
    return filled


def slsa(part):
    medians = np.median(additive(part), axis=0)
    part = part - medians
    whole, filled = part[np.isfinite(part).all(axis=1)], part.copy()
    reach = 2 * np.nanquantile(np.nanstd(part, axis=1, ddof=1), 0.9)
    for i, row in enumerate(part):
        seen, mean = np.isfinite(row), np.nanmean(row)
        if seen.all():
            continue
        distance = np.linalg.norm((whole - row)[:, seen], axis=1)
        near = distance.argsort()[:30]
        x = whole[near] - whole[near][:, seen].mean(axis=1, keepdims=True)
        slope = np.zeros(30)
        if seen.sum() > 2:
            slope = x[:, seen] @ (row[seen] - mean) / np.sum(x[:, seen] ** 2, axis=1)
        predicted = mean + slope[:, None] * x[:, ~seen]
        low, median, high = np.quantile(predicted, [0.25, 0.5, 0.75], axis=0)
        s2 = np.exp(-2 * distance[near, None])
        weights = (s2 / (1 - s2 + 1e-6)) ** 2 * (
            abs(predicted - median) <= (high - low) / 2
        )
        average = np.average(predicted, axis=0, weights=weights)
        filled[i, ~seen] = np.clip(average, mean - reach, mean + reach)
    return filled + medians


def pca(part):
    gaps, (P, N) = np.isnan(part), part.shape

    def iterate(table, S):
        for _ in range(200):
            variances, vectors = np.linalg.eigh(np.cov(table.T))
            shares = 1 - variances[:-S].mean() / variances[-S:]
            H = vectors[:, -S:] * shares @ vectors[:, -S:].T
            residual = (table - table.mean(axis=0)) @ (np.eye(N) - H)
            rss, table = np.sum(residual[~gaps] ** 2), table - gaps * residual
            if np.mean(residual[gaps] ** 2) < 1e-6 * rss / part.size:
                break
        return table, rss

    table, gcv = additive(part), {}
    for S in range(1, N):
        if (f := (~gaps).sum() - N - S * (P + N - S - 1)) > 0:
            table, rss = iterate(table, S)
            gcv[S] = rss / f**2
    return iterate(additive(part), min(gcv, key=gcv.get))[0]


@pytest.mark.parametrize("predict", [knn, slsa, pca])
def test_predictors(exp, predict):
    found = pq.impute(exp, method=predict.__name__, noise=False, draws=2, rng=0)[0]
    assert_allclose(found.values, np.hstack(list(map(predict, PARTS))), atol=1e-8)


def test_the_normal_model_of_mle():
    part, n = PARTS[1], COUNT[:, 1]
    (P, N), j = part.shape, np.arange(5)
    effect = np.nanmean(part, axis=0)
    for _ in range(5):
        level = np.nanmean(part - effect, axis=1, keepdims=True)
        effect = np.nanmean(part - level, axis=0)
    w = np.nansum((part - level - effect) ** 2) / ((n - 1).sum() - (N - 1))
    target = level.var() - w * np.mean(1 / n) + w * np.eye(N)

    def best_kappa(scatter):
        eigenvalues = np.linalg.eigvals(np.linalg.solve(target, scatter)).real
        k = N + 1 + np.geomspace(1, n.sum() / 2, 60)[:, None]
        terms = special.gammaln((k + P - j) / 2) - special.gammaln((k - j) / 2)
        terms += k / 2 * np.log(k) - (k + P) / 2 * np.log(k + eigenvalues)
        return k[terms.sum(axis=1).argmax(), 0]

    mean, covariance, kappa = effect + level.mean(), target, None
    for _ in range(30):
        precision, table, scatter = (
            np.linalg.inv(covariance),
            part.copy(),
            np.zeros((N, N)),
        )
        for row in table:
            m = np.isnan(row)
            spread = np.linalg.inv(precision[np.ix_(m, m)])
            row[m] = mean[m] - spread @ precision[np.ix_(m, ~m)] @ (row - mean)[~m]
            scatter[np.ix_(m, m)] += spread
        mean = table.mean(axis=0)
        scatter += (table - mean).T @ (table - mean)
        kappa = kappa or best_kappa(scatter)
        covariance = (scatter + kappa * target) / (P + kappa)

    fitted = fit_normal(part)
    assert np.isclose(fitted.prior_rows, kappa)
    assert_allclose(fitted.mean, mean, atol=1e-5)
    assert_allclose(fitted.covariance, covariance, atol=1e-5)


def share_of_accidents(observed, imputed):
    both = np.sort(np.r_[observed, imputed])

    def above(x):
        return [(part > x[:, None]).mean(axis=1) for part in (imputed, observed, both)]

    x = np.linspace(both[0], both[-2], 151)[:-1]
    r = np.divide(*above(x)[::2])
    x = np.linspace(x[r < r.mean()][0], both[-2], 151)[:-1]
    s_na, s_obs, s_tot = above(x)
    r, n_na, n_obs, pi = s_na / s_tot, len(imputed), len(observed), len(imputed) / 150
    position = (x - both[0]) / (np.quantile(both, 0.9) - both[0])
    w = np.array(
        [
            np.exp(-((position / b) ** d)) / s_tot
            for b in np.geomspace(0.03, 1, 40)
            for d in np.geomspace(0.5, 15, 30)
            if np.exp(-(b**-d)) / 0.1 <= 0.05
        ]
    )
    for _ in range(2):
        na, obs = (n_na * s_na + 0.5) / (n_na + 1), (n_obs * s_obs + 0.5) / (n_obs + 1)
        spread = obs**2 * na * (1 - na) / n_na + na**2 * obs * (1 - obs) / n_obs
        weight = (pi * na + (1 - pi) * obs) ** 4 / (1 - pi) ** 2 / spread
        k = np.clip((r - w) * (1 - w) @ weight / ((1 - w) ** 2 @ weight), 0, 1)
        curves = w + k[:, None] * (1 - w)
        best = np.argmin((r - curves) ** 2 @ weight)
        s_na = curves[best] * s_tot
    return k[best]


def test_the_probabilities_behind_mix():
    found = mcar_probability(fit_mixture(VALUES, GROUPS), bounds(VALUES, GROUPS)[1])
    low, high = np.nanmin(VALUES), np.nanmax(VALUES)
    margin, q = (high - low) / 5 + 0.1, np.linspace(0.5, 0.99, 100)
    grid = np.linspace(low - margin, high + margin, 300)
    for j, group in enumerate(GROUPS):
        gaps = np.isnan(VALUES[:, j])
        observed, pi = VALUES[~gaps, j], gaps.mean()
        k = share_of_accidents(observed, AVERAGE[gaps, group])
        gamma = pi * (1 - k) / (1 - k * pi)
        normal = stats.norm.ppf(gamma + (1 - gamma) * q)
        sd, mean = np.polyfit(normal, np.quantile(observed, q), 1)
        upper = np.nanmax(PARTS[group][gaps], axis=1, keepdims=True)
        u = grid[abs(grid - upper).argmin(axis=1)]
        f_obs = (observed <= u[:, None]).mean(axis=1)
        p = k * pi / (1 - (1 - pi) * f_obs / stats.norm.cdf(u, mean, sd))
        assert_allclose(found[gaps, j], np.clip(p, 0, 1), atol=1e-8)
