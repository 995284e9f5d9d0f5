"""`kind: python`: the user's network or function."""

from pathlib import Path

from eibalm.methods.kinds import PythonSolver
from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.runner import Runner
from eibalm.methods.settings import Method
from eibalm.own.network import UsersNetwork
from eibalm.own.pictures import as_picture
from eibalm.storage.store import Store


class PythonRunner(Runner):
    def __init__(self, method: Method, weights: dict[str, Path], store: Store | None) -> None:
        assert isinstance(method.solver, PythonSolver)
        self.method, self.network = method, UsersNetwork(method.solver, method.precision, kept=bool(store))
        self.users_code = [self.network]

    def depends_on(self) -> list[str]:
        return [self.network.arithmetic]

    def __call__(self, inputs: Inputs) -> Result:
        return Result(as_picture(self.network, self.network(as_image(inputs.pixels))))
