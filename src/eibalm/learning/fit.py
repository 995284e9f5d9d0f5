"""Training with Adam, checkpoints to resume from, and the best epoch on validation as the result."""

import logging
import math
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import lightning
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.plugins import TorchCheckpointIO
from lightning.pytorch.plugins.environments import LightningEnvironment
from safetensors.torch import load_file
from torch import Tensor, nn

from eibalm.base.errors import UserError, note
from eibalm.base.files import atomic
from eibalm.learning.accelerator import accelerator
from eibalm.learning.batches import SeededBatches
from eibalm.learning.devices import true_float32, uses_bfloat16
from eibalm.learning.settings import Fitting

EpochLog = Callable[[dict[str, float]], None]


class Learner(lightning.LightningModule):
    """Subclasses log `train_loss` and `val_loss`. The history and the best weights live in the checkpoint.

    The start is scored first. Given weights compete with the epochs, as epoch 0.
    """

    channels_last, ddp = True, "ddp"

    def __init__(self, network: nn.Module, settings: Fitting) -> None:
        super().__init__()
        self.network = network
        if self.channels_last:
            network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.settings = settings
        self.history: list[dict[str, float]] = []
        self.best_weights: dict[str, Tensor] = {}
        self.log_epoch: EpochLog = lambda scores: None
        self.start_loss, self.start_competes = math.inf, False
        self.surroundings = ExitStack()  # entered in one hook, and left in another or by an error

    @property
    def best(self) -> dict[str, float]:
        return min(self.history, key=lambda scores: scores["val_loss"])

    @property
    def warning(self) -> str | None:
        if self.best["val_loss"] < self.start_loss:
            return None
        kept = "the starting weights are kept" if self.start_competes else "the network has learned nothing"
        return (
            f"no epoch beat the start's val_loss of {self.start_loss:.4f}, so {kept}. "
            "Lower learning_rate, or train for longer."
        )

    def start_from(self, weights: Path) -> None:
        self.start_competes = True
        try:
            self.network.load_state_dict(load_file(weights))
        except RuntimeError:
            raise UserError(f"{weights} is of a design that is no longer trained. Set start to shipped.") from None

    def record(self, name: str, value: Tensor | float) -> None:
        self.log(name, value, on_step=False, on_epoch=True, batch_size=1, sync_dist=True, prog_bar=True)

    def rate_factor(self, step: int) -> float:
        settings = self.settings
        if settings.schedule == "halving":
            return 0.5 ** (step // (settings.halve_every * settings.batches))
        steps = settings.epochs * settings.batches
        warm_up = min(1.0, (step + 1) / (0.02 * steps))
        return warm_up * (1 + math.cos(math.pi * step / steps)) / 2

    def configure_optimizers(self) -> Any:
        adam = torch.optim.Adam(self.network.parameters(), self.settings.learning_rate, fused=True)
        schedule = torch.optim.lr_scheduler.LambdaLR(adam, self.rate_factor)
        return {"optimizer": adam, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def on_validation_start(self) -> None:
        self.surroundings.enter_context(true_float32())

    def on_validation_end(self) -> None:
        self.surroundings.close()
        if self.trainer.sanity_checking and math.isfinite((scores := self._scores())["val_loss"]):
            self.start_loss = scores["val_loss"]
            if self.start_competes:
                self._end_epoch(0, scores)

    def on_train_epoch_end(self) -> None:
        if not all(map(math.isfinite, self._scores().values())):
            raise UserError("training diverged: the loss is not finite. Lower learning_rate.")
        self._end_epoch(self.current_epoch + 1, self._scores())

    def _scores(self) -> dict[str, float]:
        return {name: float(value) for name, value in sorted(self.trainer.callback_metrics.items())}

    def _end_epoch(self, epoch: int, scores: dict[str, float]) -> None:
        self.history.append({"epoch": epoch, **scores})
        if self.best is self.history[-1]:
            self.best_weights = {name: value.cpu().clone() for name, value in self.network.state_dict().items()}
        if self.trainer.is_global_zero:
            self.log_epoch(self.history[-1])
            if not sys.stderr.isatty():
                figures = ", ".join(f"{name} {value:.4f}" for name, value in scores.items())
                note(f"epoch {epoch}/{self.settings.epochs}: {figures}")

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint.update(history=self.history, best_weights=self.best_weights, start_loss=self.start_loss)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history, self.best_weights = checkpoint["history"], checkpoint["best_weights"]
        self.start_loss = checkpoint["start_loss"]


class _AtomicCheckpoints(TorchCheckpointIO):
    """Lightning moves its file in from the system's temporary folder, which across disks is a copy."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with atomic(Path(path)) as partial, partial.open("wb") as file:
            torch.save(checkpoint, file)


def fit(learner: Learner, data: SeededBatches, checkpoints: Path, log_epoch: EpochLog) -> None:
    """Train, or go on from the checkpoint in `checkpoints`, and leave the best weights in the network."""
    settings = learner.settings
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    # Advice that does not apply: batches come from memory, and the folder holds our own checkpoint.
    warnings.filterwarnings("ignore", ".*(many workers|srun|exists and is not empty|LeafSpec).*")
    where = accelerator(settings)
    last = checkpoints / "last.ckpt"
    trainer = lightning.Trainer(
        accelerator=where,
        devices=settings.devices,
        strategy=learner.ddp if settings.devices > 1 else "auto",
        precision="bf16-mixed" if uses_bfloat16(settings.precision) else "32-true",
        max_epochs=settings.epochs,
        reload_dataloaders_every_n_epochs=1,
        use_distributed_sampler=False,
        num_sanity_val_steps=0 if last.exists() else -1,  # scores the start
        callbacks=[ModelCheckpoint(checkpoints, last.stem, save_on_train_epoch_end=True, enable_version_counter=False)],
        # In a Slurm job Lightning would take the job's tasks for its processes, and start none of its own.
        plugins=[_AtomicCheckpoints(), LightningEnvironment()],
        inference_mode=False,  # a network may keep a tensor from validation, and train with it
        logger=False,
        enable_model_summary=False,
        enable_progress_bar=sys.stderr.isatty(),
        benchmark=False,  # cuDNN's choice of algorithm would vary from run to run
        deterministic="warn" if where == "gpu" else None,
    )
    if last.exists() and trainer.is_global_zero:
        note(f"resuming from {last}")
    learner.log_epoch = log_epoch
    with learner.surroundings:
        try:
            trainer.fit(learner, datamodule=data, ckpt_path=last if last.exists() else None, weights_only=True)
        except SystemExit as stop:
            # Lightning's answer to Ctrl+C and to SIGTERM, for which its status would be 0.
            if trainer.received_sigterm or isinstance(stop.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
    learner.network.load_state_dict(learner.best_weights)
