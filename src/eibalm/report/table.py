"""A table, apart from its content, as Markdown, CSV and LaTeX. Any name stays plain text in each."""

import re
import unicodedata
from dataclasses import dataclass, field
from itertools import groupby

import pandas as pd

from eibalm.runs.scores import to_csv


@dataclass(frozen=True)
class Cell:
    text: str = "n/a"
    rank: int = 0  # 1 for the best, 2 for the second best


@dataclass
class Table:
    name: str
    title: str
    keys: list[str]  # the headings of the columns that name a row
    columns: list[tuple[str, str]]  # the group, such as "measured", and the name
    rows: list[tuple[list[str], list[Cell]]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def groups(self) -> list[tuple[str, int]]:
        return [(group, len(list(members))) for group, members in groupby(self.columns, lambda column: column[0])]

    def csv(self) -> str:
        """The figures are numbers, and the marks have columns of their own."""
        names = [f"{group}: {name}" for group, name in self.columns]
        rows = []
        for keys, cells in self.rows:
            marked = [
                "; ".join(n for n, cell in zip(names, cells, strict=True) if cell.rank == rank) for rank in (1, 2)
            ]
            rows.append([*keys, *(_number(cell.text) for cell in cells), *marked])
        return to_csv(pd.DataFrame(rows, columns=[*self.keys, *names, "best", "second best"], dtype=object))

    def markdown(self) -> str:
        def line(cells: list[str]) -> str:
            return f"| {' | '.join(cells)} |"

        marks = {0: "{}", 1: "**{}**", 2: "_{}_"}
        head = [*self.keys, *(f"{group}: {name}" for group, name in self.columns)]
        lines = [line(list(map(_markdown, head))), line([":--"] * len(self.keys) + ["--:"] * len(self.columns))]
        for keys, cells in self.rows:
            lines.append(line([*map(_markdown, keys), *(marks[cell.rank].format(cell.text) for cell in cells)]))
        notes = ["Bold is the best of its group, and italic the second best.", *map(_markdown, self.notes)]
        return "\n".join([f"# {_markdown(self.title)}", "", *lines, "", *(f"- {note}" for note in notes), ""])

    def latex(self) -> str:
        """A float for \\input. It needs the package graphicx alone."""
        marks = {0: "{}", 1: r"\textbf{{{}}}", 2: r"\underline{{{}}}"}
        groups = [rf"\multicolumn{{{count}}}{{|c}}{{{_latex(group)}}}" for group, count in self.groups]
        rows = [[""] * len(self.keys) + groups, [*map(_latex, [*self.keys, *(name for _, name in self.columns)])]]
        rows += [
            [*map(_latex, keys), *(marks[cell.rank].format(cell.text) for cell in cells)] for keys, cells in self.rows
        ]
        # The braces stop \\ from reading a name that starts with [ or * as its argument.
        lines = ["{}" + " & ".join(row) + r" \\" for row in rows]
        layout = "l" * len(self.keys) + "".join("|" + "r" * count for _, count in self.groups)
        notes = " ".join(["Bold is the best of its group, and underlined the second best.", *self.notes])
        return "\n".join(
            [
                r"\begin{table*}[t]",
                rf"\caption{{{_latex(self.title)}}}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{{layout}}}",
                *(r"\hline", *lines[:2], r"\hline", *lines[2:], r"\hline"),
                r"\end{tabular}}",
                rf"\par\smallskip{{\footnotesize\sloppy {_latex(notes)}\par}}",
                "\\end{table*}\n",
            ]
        )


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "↑": r"$\uparrow$", "↓": r"$\downarrow$"},
    **{"−": "$-$", "×": r"$\times$", "α": r"$\alpha$", "β": r"$\beta$", "–": "--"},
}
ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def _latex(text: str) -> str:
    """ASCII only, so that any engine compiles it. A letter that plain LaTeX lacks is given by its code point."""

    def convert(character: str) -> str:
        base, *marks = list(unicodedata.normalize("NFD", character))
        if character in LATEX or character.isascii():
            return LATEX.get(character, character if character.isprintable() else " ")
        if base.isascii() and len(marks) == 1 and marks[0] in ACCENTS:
            return f"\\{ACCENTS[marks[0]]}{{{base}}}"
        return f"[U+{ord(character):04X}]"

    return "".join(map(convert, unicodedata.normalize("NFC", text)))
