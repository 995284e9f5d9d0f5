"""Find or download a set and other methods' outputs on it, check them, and copy them into the project."""

import shutil
from pathlib import Path

from eibalm.datasets.collect import collect
from eibalm.datasets.layout import Sample
from eibalm.datasets.sources import Absent
from eibalm.datasets.stored import Manifest, read_pair, store
from eibalm.errors import note
from eibalm.files import atomic, write_json
from eibalm.photos.folders import by_stem, is_clutter, list_images, partners
from eibalm.project import CONF, Project, data_places
from eibalm.stages.locate import refresh_links


def run(project: Project, name: str | None = None) -> None:
    """With no name, the training set."""
    refresh_links()
    dataset = project.catalogue[name or project.label.dataset]
    manifest = Manifest(
        title=dataset.title, paired=dataset.paired, generated=bool(dataset.generated), expected=dataset.count
    )
    samples: list[Sample] = []
    try:
        samples = collect(dataset, data_places(), CONF)[: project.fetch.limit]
    except Absent as absent:
        manifest = manifest.but(absent=str(absent))
    with atomic(project.data(name or "training")) as folder:
        manifest = store(folder, manifest, samples)
    note(manifest.absent or f"{dataset.title}{'' if name else ', the training set'}: {manifest.coverage}")
    if name:
        with atomic(project.work / "peers" / name) as folder:
            _copy_peers(name, samples, folder)


def _copy_peers(name: str, samples: list[Sample], folder: Path) -> None:
    """From peers/<method>/<dataset>/. Each output must be there, with its input's size."""
    files: dict[str, list[str]] = {}
    sources = [source for place in data_places() for source in sorted(place.glob(f"peers/*/{name}"))]
    for source in sources if samples else []:
        method = source.parent.name
        if method in files or is_clutter(method):
            continue
        outputs = partners({s.name: s.low for s in samples}, by_stem(list_images(source), source), source)
        files[method] = []
        for sample in samples:
            read_pair(Sample(sample.name, outputs[sample.name], sample.low))
            files[method].append(f"{method}/{sample.name}{outputs[sample.name].suffix.lower()}")
            (folder / files[method][-1]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(outputs[sample.name], folder / files[method][-1])
    write_json(folder / "peers.json", files)
