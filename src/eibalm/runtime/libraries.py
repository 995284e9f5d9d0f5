"""How our programs set up other libraries. It changes the whole process, so the Python API never calls it."""

import logging
import os
import warnings


def set_up_libraries() -> None:
    # Figures go to files. A notebook names a backend that only its own environment may have, and matplotlib, which
    # Lightning imports too, would refuse to start.
    os.environ.pop("MPLBACKEND", None)
    warnings.filterwarnings("ignore", "Glyph .* missing from font")  # a name may be in any script
    # These would repeat what a note or an error line says of a damaged photo.
    warnings.filterwarnings("ignore", module=r"PIL\.(Tiff|Jpeg)ImagePlugin")
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
