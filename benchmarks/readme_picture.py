"""`python -m benchmarks.readme_picture`: the README's picture, from the demo's photos and the shipped weights."""

from pathlib import Path

import eibalm
from eibalm.datasets.demo import demo_folder
from eibalm.drawing import panels
from eibalm.photos.reading import read_rgb


def main() -> None:
    with panels(Path("docs/before_after.jpg"), 1, 6, (2.0, 2.25)) as grid:
        for row, name in zip((grid[:3], grid[3:]), ("astronaut", "coffee"), strict=True):
            dark = read_rgb(demo_folder("paired") / "low" / f"{name}.png")
            pictures = {"input": dark, "paper": eibalm.enhance(dark), "plus (ours)": eibalm.enhance(dark, "plus")}
            for axes, (title, picture) in zip(row, pictures.items(), strict=True):
                axes.imshow(picture)
                axes.set_title(title)
                axes.axis("off")


if __name__ == "__main__":
    main()
