"""The keys of a preset that runs the user's own code. docs/own-method.md explains them."""

import re
from typing import Any

from pydantic import Field, field_validator

from eibalm.base.settings import Settings
from eibalm.methods.registry import Entry

BOOKKEEPING = True
INPUT, OUTPUT = "{input}", "{output}"
SHARED = ("folder", "depends_on", "multiple_of", "output")
OWN_KINDS = {
    "python": Entry("python", "python", ("call", "checkpoint", *SHARED), about="The user's own Python code."),
    "command": Entry("command", "command", ("command", *SHARED), about="A program that the user brought."),
}
QUOTED_RIVALS = ("RetinexNet", "GLADNet", "URetinex", "EFINet", "RQ", "SMG", "Bread", "LR3M", "QSPE", "DRE", "RWR")
SPELLINGS = {name.lower(): name for name in QUOTED_RIVALS} | {"retinet": "RetinexNet", "uretinexnet": "URetinex"}


class Own(Settings):
    call: dict[str, Any] | None = None  # for Hydra's instantiate
    checkpoint: str | None = None
    command: list[str] | None = None
    folder: str = "."  # in which the code runs, and from which its paths count
    depends_on: list[str] = Field(default_factory=list)
    multiple_of: int = Field(1, ge=1, le=1024)
    output: int | str | None = None  # which of several results is the picture
    rival: str | None = None  # which of the paper's rivals it is

    @field_validator("call")
    @classmethod
    def _as_hydra_reads_it(cls, call: dict[str, Any] | None) -> Any:
        """So that a preset means the same in a sweep and elsewhere, and its results are filed under real values."""
        return _with_numbers(_resolved(call) if "${" in str(call) else call)

    @field_validator("command", mode="before")
    @classmethod
    def _as_words(cls, command: Any) -> Any:
        if isinstance(command, str):
            raise ValueError(f'no shell splits it, so write a list, as in [python, test.py, "{INPUT}", "{OUTPUT}"]')
        return [_word(word) for word in command] if isinstance(command, list) else command

    @field_validator("depends_on", mode="before")
    @classmethod
    def _as_list(cls, paths: Any) -> Any:
        return [paths] if isinstance(paths, str) else paths or []

    @field_validator("rival")
    @classmethod
    def _as_the_paper_spells_it(cls, rival: str | None) -> str | None:
        if rival is None:
            return None
        if spelling := SPELLINGS.get(rival.lower().replace("-", "")):
            return spelling
        raise ValueError(f"it must be one of {', '.join(QUOTED_RIVALS)}")

    def check_keys_for(self, kind: str) -> None:
        if kind == "python" and not isinstance((self.call or {}).get("_target_"), str):
            raise ValueError("kind: python needs a line such as `call: {_target_: mynet.Net}`")
        if kind == "command" and not all(any(mark in word for word in self.command or []) for mark in (INPUT, OUTPUT)):
            raise ValueError(f'kind: command needs a line such as `command: [python, test.py, "{INPUT}", "{OUTPUT}"]`')


def _resolved(call: Any) -> Any:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        return OmegaConf.to_container(OmegaConf.create(call), resolve=True)
    except OmegaConfBaseException as error:
        raise ValueError(f"{str(error).splitlines()[0]}. Write the value itself") from None


def _with_numbers(value: Any) -> Any:
    """PyYAML takes 1e-3 for text and Hydra for a number."""
    if isinstance(value, dict):
        return {key: _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+(\.\d*)?[eE][-+]?\d+", value):
        return float(value)
    return value


def _word(word: Any) -> Any:
    if word in ({"input": None}, {"output": None}):  # YAML's reading of {input} without quotes
        return INPUT if "input" in word else OUTPUT
    if isinstance(word, bool) or word is None:
        raise ValueError("put quotes around words such as true, no and null, which YAML does not keep as text")
    return str(word) if isinstance(word, int | float) else word
