"""The tables of several markets as one, in which a series that they share stands once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from epfgraph.features.scalers import ScalerName
from epfgraph.features.table import Block, TableOptions


class ScaledTableOptions(TableOptions):
    input_scaler: ScalerName
    target_scaler: ScalerName


@dataclass(frozen=True)
class JointTable:
    blocks: list[Block]
    members: list[list[int]]  # for each market, the positions of its blocks

    @classmethod
    def of(cls, markets: Iterable[Iterable[Block]]) -> Self:
        positions: dict[tuple[str, str, int], int] = {}
        blocks: list[Block] = []
        members: list[list[int]] = []
        for market in markets:
            members.append([])
            for block in market:
                position = positions.setdefault(block[:3], len(blocks))
                if position == len(blocks):
                    blocks.append(block)
                if position not in members[-1]:
                    members[-1].append(position)
        return cls(blocks, members)

    def columns(self, widths: list[int]) -> list[list[int]]:
        """For each market, its columns in an array that gives each block so many."""
        starts = np.cumsum([0, *widths]).tolist()
        return [
            [column for block in member for column in range(starts[block], starts[block + 1])]
            for member in self.members
        ]
