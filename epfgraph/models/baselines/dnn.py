"""The dense network on the day graphs."""

from typing import Self

from pydantic import PositiveInt, model_validator
from torch import nn

from epfgraph.models.baselines.baseline import Baseline, BaselineOptions
from epfgraph.models.baselines.body import BodySize
from epfgraph.models.baselines.dnn_net import FlatDense, HourlyDense
from epfgraph.models.neural.network import NetworkOptions


class DenseOptions(NetworkOptions):
    hidden: list[PositiveInt]
    batch_norm: bool
    hourly: bool

    @model_validator(mode="after")
    def _batches_have_a_variance(self) -> Self:
        if self.batch_norm and self.batch_days < 2:
            raise ValueError("batch_norm needs batch_days of 2 or more")
        return self


def dense_body(size: BodySize, options: DenseOptions) -> nn.Module:
    body = HourlyDense if options.hourly else FlatDense
    return body(size, options.hidden, options.dropout, options.batch_norm)


class DnnOptions(BaselineOptions, DenseOptions):
    pass


class Dnn(Baseline[DnnOptions]):
    options_type = DnnOptions

    def body(self, size: BodySize) -> nn.Module:
        return dense_body(size, self.options)


MODEL = Dnn
