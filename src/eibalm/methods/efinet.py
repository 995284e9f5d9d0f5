from eibalm.methods.rival import RivalRunner
from eibalm.rivals.efinet import EfiNet


class Runner(RivalRunner):
    load = EfiNet
