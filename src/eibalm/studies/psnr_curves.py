"""The PSNR of whole pictures as a method runs, which is what the paper plots beside the energy."""

import numpy as np
import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair
from eibalm.methods.enhancer import Enhancer
from eibalm.methods.result import Inputs
from eibalm.methods.settings import Method
from eibalm.metrics.scorer import Scorer
from eibalm.photos.levels import to_type
from eibalm.runtime.parallel import map_parallel
from eibalm.storage.store import Store

POINTS = 8


def follow_psnr(method: Method, samples: list[Sample]) -> pd.DataFrame:
    store, scorer = Store(), Scorer(["psnr"])
    last = max(method.solver.values()["iterations"], 1)
    counts = np.unique(np.geomspace(1, last, POINTS).round()).astype(int).tolist()
    enhancers = {count: Enhancer(method.with_solver(iterations=count), store) for count in counts}

    def follow(sample: Sample) -> pd.DataFrame:
        low, high = read_pair(sample)
        pictures = (to_type(enhancer(Inputs(low)).image, np.uint8) for enhancer in enhancers.values())
        psnr = [scorer(picture, high)["psnr"].value for picture in pictures]
        return pd.DataFrame({"method": method.solver.name, "image": sample.name, "iteration": counts, "psnr": psnr})

    return pd.concat(map_parallel(follow, samples, f"PSNR of {method.solver.name}"))
