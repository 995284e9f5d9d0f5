from eibalm.methods.rival import RivalRunner
from eibalm.rivals.zero_dce import ZeroDce


class Runner(RivalRunner):
    load = ZeroDce
