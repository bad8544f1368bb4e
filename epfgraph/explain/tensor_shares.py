"""How much of the change in a network's input tensors each player accounts for.

Switching every player by itself would take over a thousand runs of the feature code. Instead, two
margins are measured for each variable: its lags, for all sources at once, and its sources, for all
lags at once. A tensor element that one source or one lag feeds is settled by that. Any other is
split in proportion to both margins.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from epfgraph.common.files import Arrays
from epfgraph.common.threads import thread_count
from epfgraph.data.information import Inputs
from epfgraph.explain.game import Game
from epfgraph.explain.players import EVERYWHERE, grouped, variable_and_lag
from epfgraph.market.borders import split_edge

_ROUNDING = 1e-6
_TINY = 1e-30


class TensorShares:
    """The real-valued tensors of a row, laid end to end, are its `elements`."""

    def __init__(self, game: Game, tensors: Callable[[Inputs], Arrays]) -> None:
        self._game, self._tensors = game, tensors
        self.on_the_day = tensors(game.day)
        self.shapes = {k: v.shape[1:] for k, v in self.on_the_day.items() if v.dtype.kind == "f"}
        self.usual, self._halfway, self.actual = self.elements(game.all_at(0, 0.5, 1))
        self._noise = _ROUNDING * (1 + np.abs(self._halfway))
        self._sites = self._element_sites()

    def matrix(self) -> sparse.csr_array:
        """[player, element]; the columns sum to `actual - usual`."""
        players = self._game.players
        blocks = grouped(players, variable_and_lag)
        by_block = dict(zip(blocks, self._block_margins(list(blocks.values())), strict=True))

        def rows_of(members: np.ndarray) -> sparse.csr_array:
            lags = list(grouped(players, variable_and_lag, members))
            sources = grouped(players, lambda player: player.source, members)
            lag = [lags.index(variable_and_lag(players[p])) for p in members]
            source = [list(sources).index(players[p].source) for p in members]
            plays = np.zeros((len(lags), len(sources)), dtype=bool)
            plays[lag, source] = True
            parts = self._split(np.stack([by_block[block] for block in lags]), sources, plays)
            return sparse.vstack(parts, "csr")[np.ravel_multi_index((lag, source), plays.shape)]

        variables = list(grouped(players, lambda player: player.variable).values())
        with ThreadPoolExecutor(thread_count()) as pool:
            rows = sparse.vstack(list(pool.map(rows_of, variables)), "csr")
        return rows[np.concatenate(variables).argsort()]

    def _block_margins(self, blocks: Sequence[np.ndarray]) -> np.ndarray:
        """Shapley values from one order and its reverse: exact where no more than two interact."""
        there = np.tri(len(blocks), k=-1, dtype=bool)
        halves = [self._game.shares(blocks, masks) for masks in (there, ~there)]
        with ThreadPoolExecutor(thread_count()) as pool:
            results = np.concatenate(list(pool.map(self.elements, halves)))
        on, off = np.split(np.roll(results, -1, axis=0) - results, 2)
        return (on - off) / 2

    def _split(
        self, by_lag: np.ndarray, sources: dict[str, np.ndarray], plays: np.ndarray
    ) -> list[sparse.csr_array]:
        """For each lag [source, element], given which [lag, source] are players."""
        moved = np.flatnonzero((np.abs(by_lag) > self._noise).any(axis=0))
        reach = np.stack([self._reach(source) for source in sources])
        by_source = self._source_margins(list(sources.values()), reach, moved)
        # A step that no single source triggers goes to those that it lies next to.
        weight = np.abs(by_source) + _ROUNDING * reach[:, self._sites[moved]]
        source, element = np.nonzero(weight)
        weight, margin = weight[source, element], by_source[source, element]
        by_lag, plays = by_lag[:, moved[element]], plays[:, source]

        def element_sum(values: np.ndarray) -> np.ndarray:
            return np.bincount(element, values)[element].astype(np.float32)

        parts = by_lag * np.stack([w / (element_sum(w) + _TINY) for w in weight * plays])
        margin += weight / element_sum(weight) * (by_lag.sum(axis=0) - element_sum(margin))
        sizes = np.abs(by_lag) * plays
        parts += sizes / (sizes.sum(axis=0) + _TINY) * (margin - parts.sum(axis=0))
        starts = np.searchsorted(source, np.arange(len(sources) + 1))
        shape = (len(sources), len(self.actual))
        return [sparse.csr_array((part, moved[element], starts), shape) for part in parts]

    def _source_margins(
        self, sources: Sequence[np.ndarray], reach: np.ndarray, moved: np.ndarray
    ) -> np.ndarray:
        """[source, moved element]. Sources far apart share a row, unless they act from afar."""
        margins = np.zeros((len(sources), len(moved)), dtype=np.float32)
        reach_of_moved = reach[:, self._sites[moved]]

        def measure(packs: list[list[int]]) -> list[int]:
            """Returns the sources of the packs that moved something beyond their reach."""
            if not packs:
                return []
            changes = self._slopes([np.concatenate([sources[s] for s in pack]) for pack in packs])
            unclear = []
            for pack, change in zip(packs, changes[:, moved], strict=True):
                margins[pack] = change * (reach_of_moved[pack] | (len(pack) == 1))
                if len(pack) > 1 and change[~reach_of_moved[pack].any(axis=0)].any():
                    unclear += pack
            return unclear

        first, *others = _far_apart(reach)
        alone = range(len(sources)) if measure([first]) else measure(others)
        measure([[source] for source in alone])
        return margins

    def _slopes(self, groups: Sequence[np.ndarray]) -> np.ndarray:
        shares = self._game.all_at(*[0.5] * len(groups))
        for row, members in enumerate(groups):
            shares[row, members] = 1
        changes = self.elements(shares) - self._halfway
        return 2 * changes * (np.abs(changes) > self._noise)

    def elements(self, shares: np.ndarray) -> np.ndarray:
        tensors = self._tensors(self._game.inputs(shares))
        flat = [tensors[name].reshape(len(shares), -1) for name in self.shapes]
        return np.concatenate(flat, axis=1, dtype=np.float32)

    def _element_sites(self) -> np.ndarray:
        """Where each element lies: at a zone, at an edge, or at the last site, which is nowhere."""
        zones, edges = len(self._game.layout.zones), len(self._game.layout.edges)
        by_length = {edges: zones + np.arange(edges), zones: np.arange(zones)}
        sites = []
        for shape in self.shapes.values():
            along = by_length.get(shape[0]) if shape and zones != edges else None
            along = np.array([zones + edges]) if along is None else along
            sites.append(along.repeat(np.prod(shape, dtype=int) // max(len(along), 1)))
        return np.concatenate(sites)

    def _reach(self, source: str) -> np.ndarray:
        """[site]: a zone and its borders, or a border and its zones."""
        layout = self._game.layout
        if source == EVERYWHERE:
            return np.ones(len(layout.zones) + len(layout.edges) + 1, dtype=bool)
        ends = [zone for zone in split_edge(source) if zone]
        zones = np.array([zone in ends for zone in layout.zones])
        edges = zones[layout.senders].astype(int) + zones[layout.receivers] >= len(ends)
        return np.concatenate([zones, edges, [False]])


def _far_apart(reach: np.ndarray) -> list[list[int]]:
    """Packs of sources whose reaches do not overlap."""
    packs: list[list[int]] = []
    taken = np.zeros_like(reach)
    for source, sites in enumerate(reach):
        free = int((taken[: len(packs) + 1] & sites).any(axis=1).argmin())
        if free == len(packs):
            packs.append([])
        packs[free].append(source)
        taken[free] |= sites
    return packs
