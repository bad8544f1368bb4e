"""Tests of whether one forecast is more accurate than another.

Each test of a pair takes loss differences [time, series]: the rival's loss less the forecast's, on
a regular grid with NaN where there is none. It gives one-sided p-values [series], small where the
forecast is the better. A p-value is NaN where the two never differ or there are fewer than
`LEAST_DAYS` days.
"""

import numpy as np
from scipy import special

LEAST_DAYS = 10
RESAMPLES = 5000


def diebold_mariano(daily: np.ndarray) -> np.ndarray:
    """The test as this field publishes it, which takes the days to be independent.

    >>> diebold_mariano(np.array([[3.0], [-1.0]] * 8)).round(4)  # 4 · 1 / 2 = 2 standard errors
    array([0.0228])
    """
    count, mean, centred = _moments(daily)
    variance = (centred**2).sum(axis=0) / count
    return special.ndtr(-_ratio(mean, variance / count, count >= LEAST_DAYS))


def diebold_mariano_serial(by_interval: np.ndarray, periods: int) -> np.ndarray:
    """For single intervals, correlated over a day of `periods`.

    Bartlett's weights step in where the plain sum of the autocovariances is not positive.
    """
    count, mean, centred = _moments(by_interval)
    lags = np.arange(min(periods, len(centred)))
    products = [np.einsum("ts,ts->s", centred[lag:], centred[: len(centred) - lag]) for lag in lags]
    covariances = np.where(lags == 0, 1, 2)[:, None] * np.array(products) / count
    plain, bartlett = covariances.sum(axis=0), (1 - lags / periods) @ covariances
    variance = np.where(plain > 0, plain, bartlett)
    days = np.logical_or.reduceat(~np.isnan(by_interval), np.arange(0, len(centred), periods))
    return special.ndtr(-_ratio(mean, variance / count, days.sum(axis=0) >= LEAST_DAYS))


def diebold_mariano_cosine(daily: np.ndarray) -> np.ndarray:
    """For days that are correlated, as when one model suits a spell of weather.

    The variance comes from the series' 0.4 N^(2/3) slowest cosine waves, and the statistic follows
    Student's t with as many degrees of freedom (Lazarus, Lewis, Stock and Watson, 2018).
    """
    p_values = np.full(daily.shape[1], np.nan)
    for position, column in enumerate(daily.T):
        series = column[~np.isnan(column)]
        if (count := len(series)) >= LEAST_DAYS:
            waves = int(0.4 * count ** (2 / 3))
            phases = np.outer(np.arange(1, waves + 1), np.arange(count) + 0.5) * np.pi / count
            variance = 2 / count * np.mean((np.cos(phases) @ series) ** 2)
            statistic = _ratio(series.mean(), variance / count, True)
            p_values[position] = special.stdtr(waves, -statistic)
    return p_values


def giacomini_white(daily: np.ndarray) -> np.ndarray:
    """Whether a constant and yesterday's difference predict today's.

    The test has no direction of its own: the p-value is 1 where the rival's mean loss is the lower.
    """
    today, yesterday = daily[1:], daily[:-1]
    known = ~np.isnan(today + yesterday)
    moments = np.where(known[..., None], np.stack([today, today * yesterday], axis=-1), 0)
    sizes = np.sqrt((moments**2).sum(axis=0))
    moments = moments / np.where(sizes > 0, sizes, 1)  # the two have different units
    total = moments.sum(axis=0)
    inverse = np.linalg.pinv(np.einsum("tsi,tsj->sij", moments, moments), rcond=1e-12)
    statistic = np.einsum("si,sij,sj->s", total, inverse, total)
    p_values = np.where(np.nansum(daily, axis=0) > 0, special.chdtrc(2, statistic), 1.0)
    return np.where((known.sum(axis=0) >= LEAST_DAYS - 1) & (sizes[:, 0] > 0), p_values, np.nan)


def model_confidence_set(daily: np.ndarray) -> np.ndarray:
    """From losses [day, forecast], the p-values of Hansen, Lunde and Nason (2011).

    The forecasts with a p-value above α hold the best one with a probability of 1 − α. This is
    their range statistic, with a stationary bootstrap whose blocks have √days on average.
    """
    if len(daily) < LEAST_DAYS:
        return np.full(daily.shape[1], np.nan)
    # The statistic divides by the spread of each difference. So equal forecasts count as one, and
    # a trace of noise tells apart those that differ by a constant.
    twins = [np.isclose(daily, own[:, None], rtol=1e-6).all(axis=0).argmax() for own in daily.T]
    distinct, positions = np.unique(twins, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(daily.shape[1])
    from arch.bootstrap import MCS  # slow to import

    losses = daily[:, distinct]
    losses = losses + np.random.default_rng(0).normal(0, 1e-10 * losses.max(), losses.shape)
    procedure = MCS(losses, size=0.1, reps=RESAMPLES, seed=0)
    procedure.compute()
    return procedure.pvalues["Pvalue"].sort_index().to_numpy()[positions]


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's correction. It bounds the chance of any false finding, however the tests are related.

    >>> holm(np.array([0.04, np.nan, 0.01, 0.03]))
    array([0.06,  nan, 0.03, 0.06])
    """
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def _moments(differences: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The count, the mean, and the deviations from it, which are zero in gaps."""
    known = ~np.isnan(differences)
    count = np.maximum(known.sum(axis=0), 1)
    mean = np.where(known, differences, 0).sum(axis=0) / count
    return count, mean, np.where(known, differences - mean, 0)


def _ratio(mean: np.ndarray, variance: np.ndarray, enough: np.ndarray | bool) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(enough, mean / np.sqrt(variance), np.nan)
