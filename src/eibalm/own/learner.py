"""The user's network in training: patches of pairs, their loss, and the weights file."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from safetensors.torch import save
from torch import Tensor, nn

from eibalm.base.errors import UserError
from eibalm.learning.batches import SeededBatches, random_patches
from eibalm.learning.fit import Learner
from eibalm.learning.header import FORMAT
from eibalm.learning.inference import to_batch
from eibalm.learning.settings import Fitting
from eibalm.own.network import Untrained
from eibalm.own.pictures import padded, wrong_shape
from eibalm.own.trained import KIND
from eibalm.photos.levels import to_float


class Pair(NamedTuple):
    low: np.ndarray  # at its own depth
    levels: np.ndarray  # 255 times the target, which is the reference or its edge label

    def cut_up(self, tile: int | None) -> list["Pair"]:
        """Into parts with no side longer than `tile`."""
        rows, columns = (math.ceil(side / (tile or side)) for side in self.low.shape[:2])
        parts = ([p for band in np.array_split(each, rows) for p in np.array_split(band, columns, 1)] for each in self)
        return list(map(Pair, *parts))


class PairData(SeededBatches):
    def __init__(self, settings: Fitting, training: Sequence[Pair], validation: Sequence[Pair]) -> None:
        super().__init__(settings, [pair.low for pair in training], validation)
        self.training = training

    def draw(self, random: np.random.Generator) -> tuple[Tensor, Tensor]:
        chosen = random.integers(len(self.training), size=self.settings.batch_size)
        patches = [random_patches(random, self.settings.patch_size, *self.training[i]) for i in chosen]
        low = to_batch(np.stack([to_float(low) for low, _ in patches]))
        return low, to_batch(np.stack([levels for _, levels in patches])) / 255


class UsersLearner(Learner):
    # Code that calls .view() counts on torch's usual layout, and a network may leave some parameters unused.
    channels_last, ddp = False, "ddp_find_unused_parameters_true"

    def __init__(self, code: Untrained) -> None:
        """Builds the loss and tries one batch, so that a fault shows before any work and lazy layers get a shape."""
        settings, network = code.settings.train, code.network
        assert settings is not None
        if not (isinstance(network, nn.Module) and any(value.requires_grad for value in network.parameters())):
            raise UserError(f"{code.name}: `train` needs a torch.nn.Module with parameters. Name one in `call`.")
        super().__init__(network, settings)
        self.code, self.start_competes = code, True  # its own code may have loaded weights
        if settings.patch_size % code.settings.multiple_of:
            raise UserError(f"{code.name}: train.patch_size must be a multiple of {code.settings.multiple_of}.")
        with code.entered("to train"), torch.no_grad():
            self.loss = code.build(settings.loss) if settings.loss else nn.L1Loss()
            self.to(next(network.parameters()).device)
            patches = torch.rand(2, 3, settings.patch_size, settings.patch_size, device=self.device)
            self._loss_of(self._output(patches), patches)
            network.train()

    def on_train_batch_start(self, batch: Any, batch_idx: int) -> None:
        """Once an epoch, as entering costs as much as a small network's step. Dropout follows from the epoch, so that a
        resumed run repeats exactly."""
        if batch_idx == 0:
            seed = np.random.SeedSequence([self.settings.seed, self.global_rank, self.current_epoch]).generate_state(1)
            self.surroundings.enter_context(self.code.entered("to train", int(seed[0])))

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        loss = self._loss_of(self._output(batch[0]), batch[1])
        self.record("train_loss", loss)
        return loss

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        if batch_idx == self.settings.batches - 1:
            self.surroundings.close()

    def validation_step(self, pair: Pair) -> None:
        target = to_batch(pair.levels).to(self.device) / 255
        low = to_batch(padded(to_float(pair.low), self.code.settings)).to(self.device)
        with self.code.entered("to train"), torch.no_grad():
            output = self._output(low)[..., : target.shape[2], : target.shape[3]]
            loss = self._loss_of(output, target)
        shown = output if self.code.settings.gives_edges else output.clamp(0, 1)
        self.record("val_loss", loss)
        self.record("val_psnr", -10 * torch.log10((shown - target).square().mean() + 1e-10))

    def _output(self, low: Tensor) -> Tensor:
        """A map of one channel stands for all three."""
        name, dtype = self.code.name, next(self.network.parameters()).dtype
        output = self.code.chosen(self.network(low.contiguous().to(dtype)))
        if not isinstance(output, Tensor):
            raise UserError(f"{name} gave a {type(output).__name__}. To be trained, it must return a tensor.")
        output = output[:, None] if output.ndim == 3 else output
        if output.shape not in [(len(low), count, *low.shape[2:]) for count in self.code.channels]:
            raise wrong_shape(name, tuple(output.shape), tuple(low.shape))
        return output.expand_as(low).to(dtype)

    def _loss_of(self, output: Tensor, target: Tensor) -> Tensor:
        loss = self.loss(output.contiguous(), target.to(output.dtype).contiguous())
        if not (isinstance(loss, Tensor) and loss.numel() == 1):
            raise UserError(f"{self.code.name}: train.loss must give one number, as a tensor. Return the mean.")
        return loss

    def weights_bytes(self, about: Mapping[str, Any]) -> bytes:
        header = {"format": FORMAT, "kind": KIND, "history": self.history, "warning": self.warning, **about}
        tensors = {name: value.contiguous() for name, value in self.best_weights.items()}
        return save(tensors, {"eibalm": json.dumps(header, sort_keys=True, default=str)})
