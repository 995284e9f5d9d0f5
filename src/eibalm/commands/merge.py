"""`eibalm merge`"""

from pathlib import Path

from eibalm.runs.sweep import Summary, merge


def run(folder: Path) -> Summary:
    summary = merge(folder)
    print(summary.text())
    if "psnr_gt_mean" in summary.means:
        print("psnr_gt_mean uses the reference's brightness.")
    if len(summary.swept.columns) and summary.metrics:
        print(*summary.best_lines(), f"The plot is {folder / 'summary.png'}", sep="\n")
    print(f"Images and scores are in {folder}")
    return summary
