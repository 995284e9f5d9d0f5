from dataclasses import dataclass

from eibalm.methods.settings import Method
from eibalm.methods.table import Ablation


@dataclass(frozen=True)
class Column:
    """What a name in results.csv stands for: a method, an ablation of one, the inputs, or a peer's pictures."""

    name: str
    title: str
    method: Method | None = None
    ablation: Ablation | None = None
    varies: str | None = None  # the column of which this is an ablation

    @property
    def on_references(self) -> bool:
        return self.ablation is not None and self.ablation.on_references

    @property
    def reads_reference(self) -> bool:
        return self.on_references or (self.method is not None and self.method.edge == "oracle")

    @property
    def ranked(self) -> bool:
        return self != INPUT and not self.reads_reference


INPUT = Column("input", "input")


def column_of(method: Method) -> Column:
    name, title = method.solver.name, method.solver.entry.title
    if method.edge == "oracle":
        return Column(f"{name}_oracle", f"{title} (reads the reference)", method)
    return Column(name, title, method)
