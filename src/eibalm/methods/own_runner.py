"""What the two kinds of the user's own methods share: the padding of a photo, and the checks of a result."""

from pathlib import Path

import numpy as np

from eibalm.base.errors import UserError, note
from eibalm.methods.own_files import OwnFiles
from eibalm.methods.result import Result
from eibalm.methods.settings import Method
from eibalm.photos.levels import to_float
from eibalm.storage.store import Store


class OwnRunner:
    def __init__(self, method: Method, weights: dict[str, Path], store: Store | None) -> None:
        self.solver, self.files = method.solver, OwnFiles(method.solver)
        self.files.check()
        self.hashes = self.files.hashes()
        self._said: set[str] = set()
        for path in self.files.unfollowed():
            self.say_once(f"if {self.solver.name} reads {path}, add that to depends_on, or no edit of it is seen.")

    def depends_on(self) -> list[str]:
        return [self.hashes["code"]]

    def is_current(self) -> bool:
        """Whether its files are still those that its results are filed under."""
        if edited := self.files.edited():
            self.say_once(
                f"{edited[0]} changed while {self.solver.name} ran, so the results are not kept for the next run. "
                "If the method itself writes that file, leave it out of depends_on."
            )
        return not edited

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            note(f"note: {text}")

    def padded(self, image: np.ndarray) -> np.ndarray:
        """A copy, so that code which writes into its input spoils nothing."""
        below, right = (-size % self.solver.multiple_of for size in image.shape[:2])
        return np.pad(image, ((0, below), (0, right), (0, 0)), mode="reflect")

    def wrong_shape(self, found: tuple[int, ...], wanted: tuple[int, ...]) -> UserError:
        shapes = ["×".join(map(str, shape)) or "()" for shape in (found, wanted)]
        near = [a == b or abs(a - b) < min(a, b, 64) // 2 for a, b in zip(found, wanted, strict=False)]
        rounded = len(found) == len(wanted) and all(near)
        cure = "If it needs sides that 8 divides, add `multiple_of: 8`." if rounded else "Make it keep the shape."
        return UserError(f"{self.solver.name} gave a result of shape {shapes[0]} for an input of {shapes[1]}. {cure}")

    def result(self, image: np.ndarray, size: tuple[int, ...]) -> Result:
        """`image` is H×W×3, and is cropped back to the photo's `size`."""
        name = self.solver.name
        if image.dtype.kind != "f" and image.dtype not in (np.uint8, np.uint16):
            raise UserError(f"{name} gave a result of type {image.dtype}. Return floats in [0, 1], or uint8.")
        image = to_float(image[: size[0], : size[1]])
        if not np.isfinite(image).all():
            raise UserError(f"{name} gave a result that holds NaN or infinity. Check its weights and its divisions.")
        if image.mean() > 2:
            self.say_once(f"{name} gives values far above 1, which are clipped to white. Divide levels by 255.")
        return Result(np.ascontiguousarray(np.clip(image, 0, 1)))
