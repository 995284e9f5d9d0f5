"""Which methods and ablations the pipeline runs on a set."""

from dataclasses import dataclass

from eibalm.methods.settings import Method, preset
from eibalm.project import CONF, Project

PRIORS = ("none", "classical", "net", "oracle")


@dataclass(frozen=True)
class Column:
    name: str
    method: Method
    ablation: bool = False
    on_references: bool = False  # a check that well-lit photos are left alone

    @property
    def reads_reference(self) -> bool:
        return self.on_references or self.method.edge == "oracle"


def columns(project: Project) -> list[Column]:
    """The method under study first. It takes the place of the preset of its name."""
    study = project.method(project.solver)
    methods = {study.solver.name + "_oracle" * (study.edge == "oracle"): study}
    for name in project.enhance.methods:
        methods.setdefault(name, project.method(preset(name, CONF), "net"))
    found = [Column(name, method) for name, method in methods.items()]
    if project.enhance.ablation:
        for name, method in methods.items():
            if method.solver.kind == "plus":
                found += _plus_ablations(name, method)
            elif (method is study or name == "swapped") and method.but(edge="net").uses_edges:
                others = (edge for edge in PRIORS if edge != method.edge)
                found += [Column(f"{name}_edge_{edge}", method.but(edge=edge), True) for edge in others]
    return found


def columns_for(project: Project, paired: bool) -> list[Column]:
    """Without references the ablations are only those of plus, whose solver is there for such photos."""
    return [
        column
        for column in columns(project)
        if paired or not (column.reads_reference or (column.ablation and not column.name.endswith("_no_solver")))
    ]


def _plus_ablations(name: str, method: Method) -> list[Column]:
    def without(**changes: object) -> Method:
        return method.but(solver=method.solver.but(**changes))

    return [
        Column(f"{name}_exposure_only", without(iterations=0, denoise=False), True),
        Column(f"{name}_no_denoiser", without(denoise=False), True),
        Column(f"{name}_no_solver", without(iterations=0), True),
        Column(f"{name}_edge_none", method.but(edge="none"), True),
        Column(f"{name}_on_references", method, True, on_references=True),
    ]
