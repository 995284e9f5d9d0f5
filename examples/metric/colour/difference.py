"""A colour cast costs little in PSNR. CIEDE2000 measures it as the eye does: 1 is about the least that can be seen."""

from skimage.color import deltaE_ciede2000, rgb2lab


def delta_e(image, reference):
    """Both are H×W×3, float32, in [0, 1]."""
    return deltaE_ciede2000(rgb2lab(reference), rgb2lab(image)).mean()
