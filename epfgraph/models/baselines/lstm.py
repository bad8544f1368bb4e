"""The recurrent network on the day graphs."""

from dataclasses import replace
from typing import Literal, TypeVar

from pydantic import Field, NonNegativeFloat, PositiveInt
from torch import Tensor, nn

from epfgraph.models.base import Task
from epfgraph.models.baselines.baseline import Baseline, BaselineOptions
from epfgraph.models.baselines.body import BodySize
from epfgraph.models.baselines.lstm_net import CellName, Recurrent, input_weight_norm
from epfgraph.models.neural.network import NetworkModel, NetworkOptions
from epfgraph.models.neural.shape import Batch


class RecurrentOptions(NetworkOptions):
    units: list[PositiveInt] = Field(min_length=1)
    bidirectional: bool
    cell: CellName
    hidden: list[PositiveInt]
    read_out: Literal["each_hour", "last_state"]
    l1: NonNegativeFloat


OptionsT = TypeVar("OptionsT", bound=RecurrentOptions)


class RecurrentModel(NetworkModel[OptionsT]):
    """What an LSTM needs, whatever it reads."""

    def __init__(self, options: OptionsT, task: Task) -> None:
        # Nothing bounds the state of a ReLU cell.
        clipping = {"gradient_clip_val": 1.0} if options.cell == "relu" else {}
        super().__init__(options, replace(task, trainer={**clipping, **task.trainer}))

    @property
    def hours_apart(self) -> bool:
        """True if each hour is a sequence of its own."""
        return False

    def body(self, size: BodySize) -> Recurrent:
        options = self.options
        return Recurrent(
            size,
            options.units,
            cell=options.cell,
            bidirectional=options.bidirectional,
            hidden=options.hidden,
            from_last_state=options.read_out == "last_state",
            hours_apart=self.hours_apart,
            dropout=options.dropout,
        )

    def objective(self, network: nn.Module, batch: Batch) -> Tensor:
        loss = super().objective(network, batch)
        return loss + self.options.l1 * input_weight_norm(network) if self.options.l1 else loss


class LstmOptions(BaselineOptions, RecurrentOptions):
    pass


class Lstm(RecurrentModel[LstmOptions], Baseline[LstmOptions]):
    options_type = LstmOptions


MODEL = Lstm
