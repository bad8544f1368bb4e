"""The convolutional network on the day graphs."""

from typing import Self

from pydantic import Field, PositiveInt, model_validator

from epfgraph.models.baselines.baseline import Baseline, BaselineOptions
from epfgraph.models.baselines.body import BodySize
from epfgraph.models.baselines.cnn_net import Convolutions, Stage
from epfgraph.models.neural.network import NetworkOptions


class ConvolutionOptions(NetworkOptions):
    image: bool
    filters: list[PositiveInt] = Field(min_length=1)
    kernels: list[tuple[PositiveInt, PositiveInt]]
    pooling: list[tuple[PositiveInt, PositiveInt]]
    hidden: list[PositiveInt]

    @model_validator(mode="after")
    def _each_layer_has_its_sizes(self) -> Self:
        for name, sizes in (("kernels", self.kernels), ("pooling", self.pooling)):
            if len(sizes) not in (1, len(self.filters)):
                raise ValueError(
                    f"{name} needs one pair for all layers, or one for each of the "
                    f"{len(self.filters)} in filters"
                )
        return self


def convolution_body(size: BodySize, options: ConvolutionOptions) -> Convolutions:
    layers = len(options.filters)
    stages = list(map(Stage, options.filters, options.kernels * layers, options.pooling * layers))
    return Convolutions(
        size, stages, image=options.image, hidden=options.hidden, dropout=options.dropout
    )


class CnnOptions(BaselineOptions, ConvolutionOptions):
    pass


class Cnn(Baseline[CnnOptions]):
    options_type = CnnOptions

    def body(self, size: BodySize) -> Convolutions:
        return convolution_body(size, self.options)


MODEL = Cnn
