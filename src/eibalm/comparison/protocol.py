"""The line under a table that says how its figures were computed."""

from collections.abc import Iterable

from eibalm.metrics.registry import look_up


def protocol(metrics: Iterable[str], crop_border: int = 0, common_size: bool = False) -> str:
    """The channel, the crop, and whether the reference's mean was used."""
    by_channel: dict[str, list[str]] = {}
    names = list(dict.fromkeys(metrics))
    for name in names:
        by_channel.setdefault(look_up(name).channel, []).append(name)
    channels = [f"{', '.join(members)} on {channel}" for channel, members in by_channel.items()]
    crops = ["each pair is cropped to its common size from the top left"] if common_size else []
    if crop_border:
        crops.append(f"a {crop_border}-pixel border is cropped")
    scaled = ", ".join(name for name in names if look_up(name).gt_mean)
    mean = "the reference's mean is not used"
    if scaled:
        mean = f"the reference's mean is used only by {scaled}, where the image is scaled to the reference's brightness"
    return f"Protocol: {'; '.join(['8-bit images', *channels, ', and '.join(crops) or 'no crop', mean])}."
