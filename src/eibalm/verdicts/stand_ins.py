"""Stand-ins are methods that are put in the place of the paper's, to see whether a rule can tell them from it."""

from collections.abc import Mapping

from eibalm.methods.registry import METHODS, NO_SOLVER
from eibalm.runs.column import INPUT
from eibalm.verdicts.claim import INCONCLUSIVE, REPRODUCED, Ruling, listed
from eibalm.verdicts.findings import Findings

RIVALS = [name for name, entry in METHODS.items() if entry.quoted_as or entry.rival_weights]
RULE = "A pass that two or more stand-ins share (the input, gamma, clahe and the rivals) is inconclusive."


def stand_ins(findings: Findings) -> list[str]:
    return [INPUT.name, *(name for name in (NO_SOLVER, "clahe", *RIVALS) if findings.ran(name))]


def title_of(name: str) -> str:
    return METHODS[name].title if name in RIVALS else name


def unless_shared(ruling: Ruling, of_stand_ins: Mapping[str, str]) -> Ruling:
    passing = [title_of(name) for name, verdict in of_stand_ins.items() if verdict == REPRODUCED]
    if ruling.verdict != REPRODUCED or len(passing) < 2:
        return ruling
    return Ruling(INCONCLUSIVE, f"{ruling.sentence.removesuffix('.')}, but {listed(passing)} pass the same rule.")
