"""The implicit clearing layer beside the unrolled bisection, forward and backward.

python scripts/benchmarks/clearing.py
"""

import time
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from epfgraph.models.clearing.book_clearing import bisection_price, implicit_price

ORDERS = 20
REPEATS = 5
# Days in a batch, and zones. Each has 24 books.
BATCHES = ((16, 1), (16, 4), (16, 39))


def random_books(count: int) -> list[Tensor]:
    """Linear orders, as a network predicts them."""
    side = torch.tensor([1.0, -1.0]).repeat_interleave(ORDERS // 2)
    volume, start, width = torch.rand(3, count, ORDERS, generator=torch.Generator().manual_seed(0))
    books = (side * (1 + 99 * volume), 150 * start, side * (1 + 59 * width))
    return [part.requires_grad_() for part in books]


def timed(solvers: list[Callable[..., Tensor]], books: list[Tensor]) -> list[float]:
    """The fastest repeat of each in CPU ms. They take turns, so that both meet the same machine."""
    best = [float("inf")] * len(solvers)
    for _ in range(REPEATS):
        for position, solve in enumerate(solvers):
            start = time.process_time()
            torch.autograd.grad(solve(*books).sum(), books)
            best[position] = min(best[position], 1e3 * (time.process_time() - start))
    return best


def main() -> None:
    torch.set_num_threads(1)  # the implicit layer uses no more
    unrolled = partial(bisection_price, limits=(-500, 4000))
    print(f"{ORDERS} orders a book, forward and backward, on one thread")
    print(f"{'books':>7}{'bisection ms':>14}{'implicit ms':>13}{'ratio':>7}{'mean gap EUR':>14}")
    for days, zones in BATCHES:
        books = random_books(days * zones * 24)
        gap = (unrolled(*books) - implicit_price(*books)).abs().mean().item()
        slow, fast = timed([unrolled, implicit_price], books)
        print(f"{len(books[0]):>7}{slow:>14.2f}{fast:>13.2f}{slow / fast:>7.1f}{gap:>14.4f}")


if __name__ == "__main__":
    main()
