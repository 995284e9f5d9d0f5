import hashlib
import re
import tarfile
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
import requests
from helpers import ROOT, edit_params, encoded, pair_files, photo, stage, write_files, zipped
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import laplace
from skimage import data

import eibalm
from eibalm.base.errors import UserError
from eibalm.base.files import sha256
from eibalm.base.locations import cache, shipped_weights
from eibalm.datasets import sources
from eibalm.datasets.catalogue import Dataset, read_catalogue
from eibalm.datasets.collect import collect, held_out_caution, peer_outputs, peers_of
from eibalm.datasets.layout import Sample
from eibalm.datasets.leakage import SEEN_IN_LOL, leakage
from eibalm.datasets.scenes import look_alike, seen_before, signature
from eibalm.datasets.sources import Absent, obtain
from eibalm.datasets.stored import Manifest, read_manifest, read_samples, store
from eibalm.download import download
from eibalm.edgenet.labels import edge_levels, label_file, read_levels, write_levels
from eibalm.learning.settings import read_header
from eibalm.photos.pairing import pair_up
from eibalm.photos.reading import read_rgb
from eibalm.project import load_project
from eibalm.storage.stamps import reasons_to_repeat
from eibalm.training.ours import EdgeJobs, split
from eibalm.training.task import train

PAIRS = {
    "Set/Low/1.PNG": photo(),
    "Set/GT/1.jpg": photo(peak=200),
    "__MACOSX/Set/Low/._1.PNG": b"x",
    "Set/.DS_Store": b"x",
}
ARCHIVE = zipped(PAIRS)


def mine(url=None, sha256=None, **keys):
    source = {"url": url, "sha256": sha256} if url else None
    return Dataset(title="Mine", paired=True, folders=["mine"], source=source, **keys)


@pytest.mark.parametrize("form", ["MINE", "mine.ZIP", "mine.tar.gz", "downloads/Mine.zip"])
def test_a_folder_or_an_archive_is_imported(tmp_path, form):
    write_files(tmp_path / "source", PAIRS)
    write_files(tmp_path / "data" / form, PAIRS) if form == "MINE" else write_files(tmp_path / "data", {form: ARCHIVE})
    if form.endswith("gz"):
        with tarfile.open(tmp_path / "data" / form, "w:gz") as tar:
            tar.add(tmp_path / "source", "nested")
    (sample,) = obtain(mine(), [tmp_path / "data"])
    assert (sample.name, sample.low.name, sample.high.name) == ("1", "1.PNG", "1.jpg")


def test_a_python_that_cannot_unpack_a_tar_safely_says_so(tmp_path, monkeypatch):
    write_files(tmp_path / "source", PAIRS)
    with tarfile.open(tmp_path / "mine.tar", "w") as tar:
        tar.add(tmp_path / "source", "nested")
    monkeypatch.delattr(tarfile, "data_filter", raising=False)
    with pytest.raises(UserError, match=r"needs Python 3\.11\.4"):
        obtain(mine(), [tmp_path])


def test_the_config_names_unusual_folders(tmp_path):
    write_files(tmp_path, {"mine/night/a.png": photo(), "mine/day/a.png": photo()})
    with pytest.raises(UserError, match="keys low and high"):
        obtain(mine(), [tmp_path])
    assert obtain(mine(low="night", high="day"), [tmp_path])[0].high.parent.name == "day"


@pytest.mark.parametrize("name", ["../../../escaped.png", "{root}/escaped.png", "..\\..\\..\\escaped.png"])
def test_an_archive_cannot_write_outside_its_folder(tmp_path, monkeypatch, name):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    write_files(tmp_path, {"data/mine.zip": zipped({**PAIRS, name.format(root=tmp_path): encoded(photo())})})
    (sample,) = obtain(mine(), [tmp_path / "data"])
    (escaped,) = tmp_path.rglob("escaped.png")
    assert escaped.is_relative_to(sample.low.parents[2])


def test_a_zip_from_powershell_has_its_folders(tmp_path):
    write_files(tmp_path, {"mine.zip": zipped({"low\\1.png": encoded(photo()), "high\\1.png": encoded(photo())})})
    assert [sample.name for sample in obtain(mine(), [tmp_path])] == ["1"]


@pytest.mark.parametrize("place", ["", "downloads", "RealBlur", "archive"])
def test_realblur_is_found_as_its_archive_unpacks(tmp_path, place):
    halves = [f"RealBlur-{half}_ECC_IMCORR_centroid_itensity_ref" for half in ("R_BM3D", "J")]
    names = [f"{half}/scene00{n}/{kind}/{kind}_1.png" for half in halves for n in (1, 2) for kind in ("gt", "blur")]
    root = tmp_path / ("elsewhere" if place == "archive" else f"data/{place}")
    write_files(root, dict.fromkeys(names, photo()))
    write_files(tmp_path / "data", {"other/1.png": photo()})
    if place == "archive":
        with tarfile.open(tmp_path / "data/RealBlur.tar.gz", "w:gz") as tar:
            tar.add(root, ".")
    samples = obtain(read_catalogue(ROOT / "conf")["realblur15"], [tmp_path / "data"])
    assert [sample.name for sample in samples] == ["scene001/gt/gt_1", "scene002/gt/gt_1"]
    assert (samples[0].low.parts[-4], samples[0].high.parts[-4]) == tuple(halves)


def test_a_busy_server_leaves_what_has_arrived_for_the_same_command(server, monkeypatch):
    server.files |= {f"/{name}.png": encoded(photo()) for name in "abc"}
    dataset = Dataset(title="Mine", folders=["mine"], source={"url": server.url, "files": ["a.png", "b.png", "c.png"]})
    server.faults = [slice(None), slice(None), 429, 429, 429]
    monkeypatch.setattr("eibalm.download.PAUSE", 0.5)
    monkeypatch.setattr("time.sleep", (waits := []).append)
    with pytest.raises(Absent, match=r"HTTP 429.*the same command goes on") as absent:
        obtain(dataset, [])
    assert "by hand" not in str(absent.value)
    assert waits == [0.5, 0.5, 0.5, 30, 30]
    assert len(obtain(dataset, [])) == 3
    assert server.requests[5:] == ["/c.png"]


def test_a_cut_off_archive_is_named(tmp_path):
    write_files(tmp_path, {"mine.zip": ARCHIVE[:500]})
    with pytest.raises(UserError, match=r"mine\.zip is cut off"):
        obtain(mine(), [tmp_path])


@pytest.mark.parametrize("fault", [429, 503, "cut"])
def test_a_passing_fault_is_retried(server, fault):
    server.files["/set.zip"], server.faults = ARCHIVE, [fault, fault]
    dataset = mine(f"{server.url}/set.zip", hashlib.sha256(ARCHIVE).hexdigest())
    assert len(obtain(dataset, [])) == len(obtain(dataset, [])) == 1
    assert len(server.requests) == 3


@pytest.mark.parametrize(
    ("faults", "content", "checksum", "message"),
    [
        ([404], ARCHIVE, None, "HTTP 404"),
        (["cut"] * 3, ARCHIVE, None, "cut the connection"),
        ([], ARCHIVE, "0" * 64, "wrong sha256"),
        (["html"] * 3, ARCHIVE, None, "web page"),
        ([], b"not a zip", None, "sound zip"),
    ],
    ids=["404", "cut", "checksum", "html", "garbage"],
)
def test_a_failed_download_says_why_and_leaves_no_archive(server, faults, content, checksum, message):
    server.files["/set.zip"], server.faults = content, faults
    with pytest.raises(Absent, match=f"{message}.*data/mine"):
        obtain(mine(f"{server.url}/set.zip", checksum), [])
    assert not list(cache().rglob("download.*"))


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_an_archive_of_no_stated_length_is_kept_only_whole(server, tmp_path, mode):
    write_files(tmp_path / "set", {f"{name}.png": photo(seed=ord(name)) for name in "abc"})
    with tarfile.open(tmp_path / "set.tar", mode) as tar:
        tar.add(tmp_path / "set", "mine")
    whole = server.files["/set"] = (tmp_path / "set.tar").read_bytes()
    dataset = mine(f"{server.url}/set").but(paired=False)
    with tarfile.open(tmp_path / "set.tar") as tar:
        last = tar.getmembers()[-1].offset
    for length in [last, last + 100, last + 2000] if mode == "w" else [len(whole) * 2 // 3]:
        server.faults = [slice(length)]
        with pytest.raises(Absent, match="sound zip or tar"):
            obtain(dataset, [])
    server.faults = [slice(None)]
    assert len(obtain(dataset, [])) == 3


@pytest.fixture
def printed(monkeypatch):
    """Input rows that stand in for the paper's, by table."""
    rows = {}
    monkeypatch.setattr("eibalm.datasets.collect.read_quoted", lambda: SimpleNamespace(inputs=rows.get))
    return rows


def from_server(server, name):
    dataset = read_catalogue(ROOT / "conf")[name]
    return dataset.but(source=dataset.source.but(url=server.url))


def test_the_authors_edge_maps_come_with_their_set(server, tmp_path):
    dataset = from_server(server, "authors")
    server.files |= {f"/{remote}": encoded(photo(seed=n)) for n, remote in enumerate(dataset.source.files.values())}
    store(tmp_path / "kept", Manifest(title="Authors", paired=True), obtain(dataset, []))
    edges = [sample.edge.read_bytes() for sample in read_samples(tmp_path / "kept")]
    assert edges == [server.files[f"/fivek_edge/{name}_x1_SR.png"] for name in ("0463", "1185")]


@pytest.mark.parametrize("references", [18, 1, 0], ids=["right", "one by chance", "edge labels"])
def test_the_input_rows_decide_whether_realblurs_download_is_the_papers(server, printed, references):
    numbers, rows = [*range(1, 14), *range(17, 22)], printed.setdefault("realblur", {})
    for index, number in enumerate(numbers):
        low, high = photo(seed=number, peak=10 + 6 * index), photo(seed=number, peak=240)
        if index < 15:
            rows[f"Img{index + 1}"] = eibalm.score(low, high, ["psnr", "ssim_volume"])
        served = high if index < references else edge_levels(high).clip(0, 255).astype(np.uint8)
        server.files |= {f"/gt_{number}_x1_LR.png": encoded(low), f"/gt_{number}_x1_HR.png": encoded(served)}
    dataset = from_server(server, "realblur15")
    if references == 18:
        found = {sample.name: sample.low.stem for sample in collect(dataset, [])}
        assert found == {f"Img{row}": f"gt_{number}" for row, number in enumerate(numbers[:15], 1)}
    else:
        with pytest.raises(Absent, match=f"match {references} of its 15.*by hand from github.com/rimchang/RealBlur"):
            collect(dataset, [])
    assert len(server.requests) == 36


@pytest.fixture
def github(server, monkeypatch):
    """The catalogue's own addresses, asked of the local server. Its pictures are made up, and so are their hashes."""
    seen = {}

    def locally(url, target, *checks):
        return download(f"{server.url}{urlsplit(url).path}", target, *checks)

    def serve(source, picture):
        for name, path in source.paths.items():
            content = server.files[urlsplit(f"{source.url}/{path}").path] = encoded(picture(name), name)
            seen[f"{source.url}/{path}"] = hashlib.sha256(content).hexdigest()

    monkeypatch.setattr(sources, "download", locally)
    monkeypatch.setattr(sources, "checksums", lambda: seen)
    return serve


def dark_or_bright(name):
    return photo(peak=60 if name.startswith("low") else 240)


def test_each_listed_image_has_the_hash_of_the_real_file(real_data):
    checksums, catalogue = sources.checksums(), read_catalogue(ROOT / "conf")
    listed = {"LSRW/Eval/Huawei": catalogue["lsrw"].pieces["Huawei"], "FiveK-sample": catalogue["fivek_sample"].source}
    listed |= {catalogue[name].folders[0]: catalogue[name].source for name in ("dicm", "lime", "mef", "npe")}
    for folder, source in listed.items():
        for name, path in source.paths.items():
            if (real_data / folder / name).is_file():
                assert checksums[f"{source.url}/{path}"] == sha256(real_data / folder / name)
    authors = catalogue["authors"].source
    assert {f"{authors.url}/{path}" for path in authors.paths.values()} < set(checksums)


def test_the_fivek_sample_leaves_out_its_sources_broken_files_and_checks_the_rest(server, github, tmp_path):
    dataset = read_catalogue(ROOT / "conf")["fivek_sample"]
    listed = sorted({Path(path).name for path in dataset.source.paths})
    assert not [name for name in listed if name.startswith(("a0248", "a0257"))]
    names = [name for name in listed if name.startswith(("a0001", "a0196"))]  # one has spaces
    dataset = dataset.but(source=dataset.source.but(files=names, sides={"low": "low", "high": "high"}))
    github(dataset.source, dark_or_bright)
    last = list(server.files)[-1]
    right, server.files[last] = server.files[last], encoded(photo(seed=1), last)
    with pytest.raises(Absent, match="wrong sha256"):
        obtain(dataset, [])
    server.files[last] = right
    assert [sample.high.name for sample in obtain(dataset, [])] == names

    by_hand = {f"{side}/{name}": photo() for side in ("low", "high") for name in names}
    by_hand |= {"low/a0248-x.jpg": b"broken", "high/a0248-x.jpg": photo(), "high/a0003-x.jpg": photo()}
    write_files(tmp_path / "data/FiveK-sample", by_hand)
    assert [sample.low.name for sample in obtain(dataset, [tmp_path / "data"])] == names


@pytest.mark.parametrize(
    ("cameras", "nikon", "drive", "coverage", "words"),
    [
        (["Huawei", "Nikon"], dark_or_bright, False, "50 images", ""),
        (["Huawei"], None, False, "partial: 30 of 50 images, Huawei only", "lacks Nikon: .*HTTP 404"),
        (["Nikon"], dark_or_bright, False, "absent", "LSRW is absent"),
        (["Huawei", "Nikon"], lambda name: photo(), False, "30 of 50 images, Huawei only", "not the paper's.*PSNR"),
        (["Huawei", "Nikon"], lambda name: photo(len(name)), False, "Huawei only", "but its reference"),
        (["Huawei"], None, True, "partial: 2 of 50 images", ""),
    ],
    ids=["both", "no Nikon", "no Huawei", "other pictures", "other sizes", "Drive"],
)
def test_lsrw_comes_by_camera(project, server, github, printed, capsys, cameras, nikon, drive, coverage, words):
    for camera in cameras:
        github(read_catalogue(Path("conf"))["lsrw"].pieces[camera], nikon if camera == "Nikon" else dark_or_bright)
    if drive:
        server.files["/uc"] = zipped(pair_files("1", "Eval/Huawei/") | pair_files("2", "Eval/Nikon/"))
    write_files(project, {name: dark_or_bright(name) for name in ("low.jpg", "high.jpg")})
    printed["paired"] = {"lsrw": eibalm.score("low.jpg", "high.jpg", ["psnr", "ssim_volume"])}
    reasons_to_repeat.clear()
    stage("fetch", "lsrw")
    manifest = read_manifest(load_project().data("lsrw"))
    assert manifest.coverage.endswith(coverage)
    assert {name.partition("/")[0] for name in manifest.files} <= {"Huawei", "Nikon"}
    assert re.search(words, capsys.readouterr().err)
    assert bool(reasons_to_repeat) == bool(words)  # the next run tries again
    assert ("/uc" in server.requests) == (coverage != "50 images")


def test_the_note_on_leakage_is_about_what_the_weights_learned_from(tmp_path):
    def kept(folder, title, expected, seeds):
        write_files(tmp_path, {f"{name}.png": photo(seed=seed) for name, seed in seeds.items()})
        samples = [Sample(name, tmp_path / f"{name}.png", tmp_path / f"{name}.png") for name in seeds]
        store(tmp_path / folder, Manifest(title=title, paired=True, expected=expected), samples)
        return tmp_path / folder

    test = kept("test", "LOL", 15, {"1": 1, "22": 2, "179": 3})
    part, other = kept("part", "LOL our485", 485, {"2": 1}), kept("other", "Mine", None, {"a": 3})
    shipped = [read_header(shipped_weights(kind), kind)["training"] for kind in ("edgenet", "plus")]

    def said(name, on_disk, trainings):
        return [re.sub(" of .* in |,.*", " ", line).split() for line in leakage(name, test, on_disk, trainings)]

    assert said("lol", part, shipped) == said("lol", other, shipped) == [["2", "LOL", "our485"]]
    assert said("copy", part, shipped) == [["At", "least", "1", "LOL", "our485"]]
    assert said("lol", part, [{"data": "LOL our485, partial: 1 of 485 images"}]) == [["1", "LOL", "our485"]]
    assert said("lol", other, [{"data": "Mine, 1 image", "start": "shipped"}]) == [
        ["1", "Mine"],
        ["2", "LOL", "our485"],
    ]


def test_the_listed_lol_images_are_those_that_show_a_training_scene(real_data):
    train, test = (sorted(real_data.glob(f"LOL/{part}/high/*.png")) for part in ("our485", "eval15"))
    if len(train) < 485:
        pytest.skip("needs the whole of LOL")
    seen = seen_before(*([signature(read_rgb(path)) for path in paths] for paths in (test, train)))
    assert {path.stem for path, is_seen in zip(test, seen, strict=True) if is_seen} == SEEN_IN_LOL


def test_labels_are_exact_and_are_what_training_reads(project):
    stage("fetch")
    stage("label")
    settings = load_project()
    (sample, *_), _ = split(settings)
    file, high = label_file(settings.labels, sample.name), read_rgb(sample.high).astype(np.int16)
    np.testing.assert_array_equal(read_levels(file), laplace(high, mode="nearest", axes=(0, 1)))
    assert file.stat().st_size < high.nbytes * 0.7
    before = EdgeJobs(settings).job(settings.train).key
    write_levels(file, np.zeros_like(high))
    jobs = EdgeJobs(settings)
    assert not jobs.examples[0][0].levels.any()
    assert jobs.job(settings.train).key != before


@pytest.mark.parametrize("above", ["data", "test"])
def test_a_training_set_that_holds_a_test_is_pointed_to_part(tmp_path, above):
    for folder in ("a/train", "a/test", "b/train", "b/test"):
        write_files(tmp_path / above, pair_files("1", f"mine/{folder}/"))
    whole, *parts = (obtain(mine(part=part), [tmp_path / above]) for part in (None, "train", "test"))
    assert re.search("under test, .*`part: train`", held_out_caution("mine", whole))
    assert [held_out_caution("mine", samples) for samples in (*parts, [])] == ["", "", ""]


def test_a_training_stops_on_a_set_that_holds_a_test(project):
    write_files(project, pair_files("123", "data/mine/train/") | pair_files("4", "data/mine/test/"))
    write_files(project, {"conf/datasets.yaml": b"mine: {paired: true}"})
    edit_params({"label.dataset": "mine"})
    stage("fetch")
    stage("label")
    settings = load_project()
    with pytest.raises(UserError, match="`part: train`"):
        train(settings, EdgeJobs(settings).job(settings.train))


def test_offline_makes_no_request(server, monkeypatch):
    monkeypatch.setenv("EIBALM_OFFLINE", "1")
    with pytest.raises(Absent, match="EIBALM_OFFLINE"):
        obtain(mine(f"{server.url}/set.zip"), [])
    assert not server.requests


@pytest.fixture
def drive(server, monkeypatch):
    """The real gdown, with every request sent to the local server."""
    send = requests.adapters.HTTPAdapter.send

    def locally(adapter, request, **options):
        request.url = f"{server.url}/drive"
        return send(adapter, request, **{**options, "proxies": {}})

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", locally)
    server.files["/drive"] = ARCHIVE
    return mine("https://drive.google.com/uc?id=example")


@pytest.mark.parametrize("fault", ["cut", 503, 0.8])
def test_google_drive_is_retried(server, drive, monkeypatch, fault):
    monkeypatch.setattr("eibalm.download.TIMEOUT", 0.5 if fault == 0.8 else 20)
    server.faults = [fault] if fault == 0.8 else [fault, fault]
    assert len(obtain(drive, [])) == 1


@pytest.mark.parametrize(
    ("fault", "message"), [("cut", "cut the connection"), (0.8, "did not answer"), ("quota", "Too many users")]
)
def test_google_drive_says_the_true_cause(server, drive, monkeypatch, fault, message):
    monkeypatch.setattr("eibalm.download.TIMEOUT", 0.5 if fault == 0.8 else 20)
    server.faults = [fault] * 3
    with pytest.raises(Absent, match=message):
        obtain(drive, [])
    assert not list(cache().rglob("download.*"))


@pytest.mark.parametrize(("suffix", "magic"), [("rar", b"Rar!\x1a\x07\x01\x00"), ("7z", b"7z\xbc\xaf\x27\x1c")])
def test_rar_and_7z_are_kept_and_named(server, tmp_path, suffix, magic):
    write_files(tmp_path / "data", {f"mine.{suffix}": magic})
    with pytest.raises(Absent, match=rf"mine\.{suffix} is a .*Unpack it into data/mine"):
        obtain(mine(), [tmp_path / "data"])
    server.files["/set"] = magic
    for _ in range(2):
        with pytest.raises(Absent, match=r"download\.zip is a (RAR|7z) archive"):
            obtain(mine(f"{server.url}/set"), [])
    assert len(server.requests) == len(list(cache().rglob("download.zip"))) == 1


def test_lol_v2_and_sice_work_as_downloaded(tmp_path):
    catalogue, files = read_catalogue(ROOT / "conf"), {}
    for n in range(1, 5):
        for part in ("Test", "Train"):
            files[f"LOL-v2/Real_captured/{part}/Low/low0069{n}.png"] = photo()
            files[f"LOL-v2/Real_captured/{part}/Normal/normal0069{n}.png"] = photo()
        files |= {f"LOL-v2/Synthetic/Test/{side}/r0{n}t.png": photo() for side in ("Low", "Normal")}
        files |= {f"Dataset_Part1/{name}.JPG": photo() for name in (f"{n}/1", f"{n}/2", f"Label/{n}")}
    write_files(tmp_path, files)
    real, synthetic, sice = (obtain(catalogue[name], [tmp_path]) for name in ("lolv2_real", "lolv2_synthetic", "sice"))
    assert [(s.low.stem, s.high.stem) for s in real] == [(f"low0069{n}", f"normal0069{n}") for n in range(1, 5)]
    assert [s.name for s in synthetic] == [f"r0{n}t" for n in range(1, 5)]
    assert [s.high.stem for s in sice] == [s.low.parent.name for s in sice] == list("11223344")
    assert "overlap" in catalogue["lolv2_real"].caution


def test_a_folder_of_the_sets_name_in_another_layout_is_named(tmp_path):
    write_files(tmp_path, {"BSDS500/train/1.jpg": photo()})
    with pytest.raises(Absent, match="BSDS500 has none of its images below a folder data/images"):
        obtain(read_catalogue(ROOT / "conf")["bsds500"].but(source=None), [tmp_path])


def paired(ours, theirs):
    return pair_up(*({name: Path(name) for name in side.split()} for side in (ours, theirs)), scene_folders=True)


@given(
    st.sets(st.integers(0, 120), min_size=1, max_size=12),
    *[st.sampled_from(["", "low", "GT_", "x2_"])] * 2,
    st.booleans(),
)
def test_shared_affixes_pair_each_number_with_itself(numbers, our_prefix, their_prefix, suffixed):
    truth = {f"{our_prefix}{n}": f"{their_prefix}{n}{'_enhanced' if suffixed else ''}" for n in numbers}
    assert paired(" ".join(truth), " ".join(truth.values())) == truth


def test_pairing_never_guesses():
    assert paired("1 2", "11 12") == paired("cat", "rat") == paired("1", "1_a 1_b") == {}
    with pytest.raises(UserError, match="could pair with"):
        paired("1/2 2/1", "1 2")


def test_a_message_about_a_peer_names_the_peers_file(tmp_path):
    write_files(
        tmp_path,
        pair_files("12", "mine/") | {"Peers/theirs/MINE/1_out.png": photo(), "Peers/theirs/MINE/3_out.png": photo()},
    )
    samples, (folder,) = obtain(mine(), [tmp_path]), peers_of("mine", [tmp_path]).values()
    with pytest.raises(UserError, match=r"MINE/2\.\* is missing.*3_out") as missing:
        peer_outputs(folder, samples)
    write_files(folder, {"2_out.png": photo(5, 5)})
    with pytest.raises(UserError, match=r"2_out\.png is 5×5") as resized:
        peer_outputs(folder, samples)
    assert "mine/low" not in f"{missing.value}{resized.value}"
    write_files(folder, {"2_out.png": photo()})
    assert peer_outputs(folder, samples) == {"1": folder / "1_out.png", "2": folder / "2_out.png"}


def test_other_scenes_are_told_from_other_light_and_framing():
    scenes = [scene()[:288:2, :400:2] for scene in (data.coffee, data.astronaut, data.chelsea, data.rocket)]
    for scene, other in zip(scenes, scenes[1:] + scenes[:1], strict=True):
        dark = np.rint(20 * (scene / 255) ** 1.5).astype(np.uint8)
        assert look_alike(dark, scene)
        assert look_alike(dark[10:-20, 20:-20], scene)
        assert not look_alike(dark, other)
