"""The one Lightning module, which trains every network."""

import logging
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pytorch_lightning as pl
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from torch import Tensor, nn
from torch.optim.lr_scheduler import LambdaLR
from torch.utils.data import DataLoader

from epfgraph.common import progress
from epfgraph.common.errors import SettingsError
from epfgraph.models.neural.optimizer import MixedOptimizer
from epfgraph.models.neural.schedule import Schedule
from epfgraph.models.neural.shape import Batch

Objective = Callable[[nn.Module, Batch], Tensor]

_WARM_UP = 0.1  # of the steps
_LOG_EVERY = 50


class Learner(pl.LightningModule):
    def __init__(
        self,
        network: nn.Module,
        objective: Objective,
        schedule: Schedule,
        on_loss: Callable[[float], None],
    ) -> None:
        super().__init__()
        self.network, self.objective = network, objective
        self.schedule, self.on_loss = schedule, on_loss

    def training_step(self, batch: Batch, index: int) -> Tensor:
        loss = self.objective(self.network, batch)
        self.on_loss(loss.item())
        return loss

    def configure_optimizers(self) -> Any:
        fused = self.device.type == "cpu" and self.trainer.precision != "16-mixed"
        optimizer = MixedOptimizer(self.network, self.schedule, fused)
        steps = len(self.schedule.draws)

        def one_cycle(step: int) -> float:
            done = (step + 0.5) / steps
            return max(min(done / _WARM_UP, (1 - done) / (1 - _WARM_UP)), 0)

        scheduler = {"scheduler": LambdaLR(optimizer, one_cycle), "interval": "step"}
        return {"optimizer": optimizer, "lr_scheduler": scheduler}


def train(
    network: nn.Module,
    objective: Objective,
    data: Batch,
    schedule: Schedule,
    trainer_settings: Mapping[str, Any],
    log: Callable[[Mapping[str, float]], None],
) -> None:
    """Train in place. The network ends on the CPU, in single precision and evaluation mode."""

    def gather(rows: Tensor) -> Batch:
        return {name: values.index_select(0, rows) for name, values in data.items()}

    loader: DataLoader = DataLoader(schedule.draws, batch_size=None, collate_fn=gather)  # type: ignore[arg-type]
    losses: list[float] = []
    with progress.task("Training", len(schedule.draws)) as advance, _quiet_lightning():

        def on_loss(loss: float) -> None:
            if not math.isfinite(loss):
                raise SettingsError("The training diverged. Lower model.learning_rate.")
            advance(1)
            losses.append(loss)
            if len(losses) % _LOG_EVERY == 0 or len(losses) == len(schedule.draws):
                recent = losses[-_LOG_EVERY:]
                log({"train/loss": sum(recent) / len(recent)})

        try:
            _trainer(trainer_settings).fit(
                Learner(network.train(), objective, schedule, on_loss), loader
            )
        except SystemExit as exit_:
            # Lightning turns Ctrl-C into an exit, which would skip our own message.
            if isinstance(exit_.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
    network.cpu().float().eval()


def _trainer(settings: Mapping[str, Any]) -> pl.Trainer:
    fixed: dict[str, Any] = {
        "max_epochs": 1,
        "logger": False,
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
    }
    try:
        return pl.Trainer(**(fixed | dict(settings)))
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise SettingsError(f"Lightning refuses the trainer settings: {error}") from None


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Hide its hardware banner, and advice on data loaders that does not fit data in memory."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        yield
