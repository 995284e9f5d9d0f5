from eibalm.methods.rival import RivalRunner
from eibalm.rivals.uretinex import URetinex


class Runner(RivalRunner):
    load = URetinex
