"""The exact lasso path on a Gram matrix (least angle regression with drops), compiled.

It minimises ½‖y − Xβ‖² + penalty·Σ weight·|β| for a falling penalty. Between two knots the
solution is linear; at a knot one column enters or leaves, and a Cholesky factor of the active
columns is updated. A column that the active ones already span is passed over, which covers
constant and duplicate columns and fewer rows than columns.
"""

import numpy as np
from numba import njit

_SPANNED = 1e-10  # share of a column's square norm, below which it adds nothing new
_PARALLEL = 1e-9  # a correlation that falls as fast as the penalty never reaches it
_NEVER = 1e300
_KNOTS_PER_COLUMN = 20  # a safety net: real paths have under three
# The criterion falls again only by drops. It is given up once it would take more than these.
_SPARE_DROPS = 8

_compiled = njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"}
)


@_compiled
def follow_path(
    gram: np.ndarray,
    products: np.ndarray,
    weights: np.ndarray,
    rank: int,
    last_penalty: float,
    variance: float,
    most_gain: float,
) -> tuple[np.ndarray, float]:
    """The coefficients where the path ends, and the penalty of its best knot.

    `products` is Xᵀy, `weights` are positive, and `rank` bounds the active columns. The best
    knot has the least RSS / variance + 2·columns. The path ends at `last_penalty`, or where no
    knot can win although the RSS fell by `most_gain` in all; infinity turns that off.
    """
    count = len(products)
    correlation, slope, steps = products.copy(), np.zeros(count), np.empty(count)
    barred = np.zeros(count)  # 1 for active columns, 2 for spanned ones
    active = np.empty(rank + 1, dtype=np.int64)
    upper = np.empty((rank + 1, rank + 1))  # upperᵀ·upper is the active Gram matrix
    half = np.empty(rank + 1)  # upperᵀ·half is the active columns' signed weights
    direction, beta = np.empty(rank + 1), np.empty(rank + 1)
    size, gain, best = 0, 0.0, 0.0
    penalty = best_penalty = np.max(np.abs(products) / weights)

    for _ in range(_KNOTS_PER_COLUMN * count):
        if penalty <= last_penalty or 2 * (size - _SPARE_DROPS) - most_gain / variance > best:
            break
        _solve_upper(upper, half, size, direction)
        _combine_rows(gram, active, direction, size, slope)
        _steps_to_entry(correlation, slope, weights, barred, penalty, steps)
        step, entering, leaving = penalty - last_penalty, -1, -1
        for j in range(count if size < rank else 0):
            if steps[j] < step:
                step, entering = steps[j], j
        for i in range(size):
            # The correlation has the sign of the coefficient, also where a tie left that at 0.
            shrinks = correlation[active[i]] * direction[i] < 0
            if shrinks and abs(beta[i]) <= step * abs(direction[i]):
                step, entering, leaving = abs(beta[i] / direction[i]), -1, i

        curvature = 0.0
        for i in range(size):
            beta[i] += step * direction[i]
            curvature += half[i] * half[i]
        for j in range(count):
            correlation[j] -= step * slope[j]
        gain += step * (2 * penalty - step) * curvature
        penalty = last_penalty if entering < 0 and leaving < 0 else penalty - step

        if leaving >= 0:
            for j in range(count):
                barred[j] = 0.0 if barred[j] == 2 else barred[j]
            barred[active[leaving]] = 0
            _remove(upper, half, active, beta, size, leaving)
            size -= 1
        if 2 * size - gain / variance < best:
            best, best_penalty = 2 * size - gain / variance, penalty
        if entering >= 0:
            signed = weights[entering] if correlation[entering] > 0 else -weights[entering]
            active[size], beta[size], barred[entering] = entering, 0.0, 2
            if _append(gram, upper, half, active, size, signed, direction):
                barred[entering] = 1
                size += 1

    coefficients = np.zeros(count)
    for i in range(size):
        coefficients[active[i]] = beta[i]
    return coefficients, best_penalty


# The loops below count in unsigned integers: a possibly negative index stops vectorisation.
@_compiled
def _solve_upper(upper: np.ndarray, right: np.ndarray, size: int, out: np.ndarray) -> None:
    for i in range(size - 1, -1, -1):
        total = 0.0
        for j in range(np.uint64(i + 1), np.uint64(size)):
            total += upper[i, j] * out[j]
        out[i] = (right[i] - total) / upper[i, i]


@_compiled
def _combine_rows(
    gram: np.ndarray, rows: np.ndarray, factors: np.ndarray, size: int, out: np.ndarray
) -> None:
    """Four rows at a time, so that the sum is read and written less often."""
    out[:] = 0
    whole = size - size % 4
    for i in range(0, whole, 4):
        a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        fa, fb, fc, fd = factors[i], factors[i + 1], factors[i + 2], factors[i + 3]
        for j in range(len(out)):
            out[j] += fa * gram[a, j] + fb * gram[b, j] + fc * gram[c, j] + fd * gram[d, j]
    for i in range(whole, size):
        a, fa = rows[i], factors[i]
        for j in range(len(out)):
            out[j] += fa * gram[a, j]


@_compiled
def _steps_to_entry(
    correlation: np.ndarray,
    slope: np.ndarray,
    weights: np.ndarray,
    barred: np.ndarray,
    penalty: float,
    out: np.ndarray,
) -> None:
    """How far the penalty falls until each correlation reaches it, from either side."""
    for j in range(len(out)):
        weight = weights[j]
        closing_up, closing_down = weight - slope[j], weight + slope[j]
        up = (penalty * weight - correlation[j]) / closing_up
        down = (penalty * weight + correlation[j]) / closing_down
        up = up if closing_up > _PARALLEL * weight else _NEVER
        down = down if closing_down > _PARALLEL * weight else _NEVER
        step = up if up < down else down
        step = step if step > 0 else 0.0
        out[j] = step if barred[j] == 0 else _NEVER


@_compiled
def _append(
    gram: np.ndarray,
    upper: np.ndarray,
    half: np.ndarray,
    active: np.ndarray,
    size: int,
    signed_weight: float,
    scratch: np.ndarray,
) -> bool:
    """Extend the factor by column `active[size]`, unless the others span it."""
    column = active[size]
    for i in range(size):
        scratch[i] = gram[column, active[i]]
    rest = gram[column, column]
    for i in range(size):
        value = upper[i, size] = scratch[i] / upper[i, i]
        for j in range(np.uint64(i + 1), np.uint64(size)):
            scratch[j] -= value * upper[i, j]
        rest -= value * value
        signed_weight -= value * half[i]
    if rest <= _SPANNED * gram[column, column]:
        return False
    upper[size, size] = np.sqrt(rest)
    half[size] = signed_weight / upper[size, size]
    return True


@_compiled
def _remove(
    upper: np.ndarray, half: np.ndarray, active: np.ndarray, beta: np.ndarray, size: int, at: int
) -> None:
    """Close the gap of one column, and rotate the factor back into a triangle."""
    one, last = np.uint64(1), np.uint64(size - 1)
    for i in range(size):
        for j in range(np.uint64(max(at, i - 1)), last):
            upper[i, j] = upper[i, j + one]
    for i in range(at, size - 1):
        active[i], beta[i] = active[i + 1], beta[i + 1]
        length = np.sqrt(upper[i, i] ** 2 + upper[i + 1, i] ** 2)
        cos, sin = upper[i, i] / length, upper[i + 1, i] / length
        for j in range(np.uint64(i), last):
            above, below = upper[i, j], upper[i + 1, j]
            upper[i, j], upper[i + 1, j] = cos * above + sin * below, cos * below - sin * above
        half[i], half[i + 1] = cos * half[i] + sin * half[i + 1], cos * half[i + 1] - sin * half[i]
