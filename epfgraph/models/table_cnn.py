"""The convolutional network on the flat table."""

from epfgraph.models.cnn import ConvolutionOptions, convolution_body
from epfgraph.models.nn.body import BodySize
from epfgraph.models.nn.cnn import Convolutions
from epfgraph.models.table_network import TableNetworkModel, TableNetworkOptions


class TableCnnOptions(TableNetworkOptions, ConvolutionOptions):
    pass


class TableCnn(TableNetworkModel[TableCnnOptions]):
    options_type = TableCnnOptions

    def body(self, size: BodySize) -> Convolutions:
        return convolution_body(size, self.options)


MODEL = TableCnn
