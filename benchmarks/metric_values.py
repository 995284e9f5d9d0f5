"""`python -m benchmarks.metric_values`: our largest differences from the original programs, for docs/metrics.md."""

from pathlib import Path

import pandas as pd

from benchmarks.pages import fill, table
from eibalm.base.errors import UserError, one_line_errors
from eibalm.base.locations import local_data
from eibalm.metrics.scorer import Scorer
from eibalm.photos.reading import read_rgb


def compare(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The originals' values, which were taken under GNU Octave, and ours. A row is an image in `data`."""
    originals = pd.read_csv(Path(__file__).with_name("original_values.csv"), index_col="image")
    scorer = Scorer(list(originals))
    ours = [{name: score.value for name, score in scorer(read_rgb(data / image)).items()} for image in originals.index]
    return originals, pd.DataFrame(ours, originals.index, dtype=float)


def main() -> None:
    if not (data := local_data()):
        raise UserError("set EIBALM_DATA to a folder with the images that benchmarks/original_values.csv names.")
    originals, ours = compare(data)
    print(pd.concat({"original": originals, "ours": ours}).swaplevel().sort_index().to_string())
    gaps = [f"{gap:.0e}" for gap in (ours - originals).abs().max()]
    fill(Path("docs/metrics.md"), table([f"`{name}`" for name in ours], [gaps]))


if __name__ == "__main__":
    with one_line_errors():
        main()
