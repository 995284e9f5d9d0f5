"""GPUs and Windows, both simulated, and hosts that fork or have their own settings for torch."""

import ast
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Barrier

import numpy as np
import pytest
import torch

import eibalm
from eibalm.learning import devices
from eibalm.learning.inference import inference
from eibalm.runtime.parallel import in_any_worker, map_parallel

BACKENDS = torch.backends
OPERATIONS = [BACKENDS.cuda.matmul, BACKENDS.cudnn.conv, BACKENDS.cudnn.rnn, BACKENDS.mkldnn.matmul]


def switches():
    found = [operation.fp32_precision for operation in OPERATIONS]
    for read in (torch.get_float32_matmul_precision, lambda: BACKENDS.cudnn.allow_tf32):
        try:
            found.append(read())
        except RuntimeError:
            found.append("unreadable")
    return found


@pytest.mark.parametrize(
    "allow",
    [
        lambda: None,
        lambda: torch.set_float32_matmul_precision("medium"),
        lambda: setattr(BACKENDS.cuda.matmul, "allow_tf32", True),
        lambda: setattr(BACKENDS.cuda.matmul, "fp32_precision", "tf32"),
        lambda: setattr(BACKENDS.cudnn, "allow_tf32", False),
    ],
)
def test_float32_is_not_tf32_and_the_host_keeps_its_switches(allow):
    with devices.true_float32.__wrapped__.__wrapped__():  # to undo `allow`
        BACKENDS.cudnn.allow_tf32 = True
        allow()
        before = switches()
        with inference("float32"):
            assert switches() == [*["ieee"] * 4, "highest", False]
        assert switches() == before


def test_a_thread_that_ends_leaves_another_its_float32():
    before, both = switches(), Barrier(2)

    def work(is_last):
        with inference("float32"):
            both.wait()
            if is_last:
                first.result()
            return BACKENDS.cudnn.allow_tf32

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(work, False)
        assert pool.submit(work, True).result() is False
    assert switches() == before


def test_each_process_of_ddp_probes_its_own_card(monkeypatch):
    probed = []
    monkeypatch.setenv("LOCAL_RANK", "2")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(torch, "ones", lambda *shape, device: probed.append(device) or torch.zeros(shape))
    assert [devices._device_of.__wrapped__(0)] == probed == [torch.device("cuda", 2)]


def enhanced(method):
    with in_any_worker():
        return eibalm.enhance(np.random.default_rng(0).integers(0, 60, (128, 160, 3), np.uint8), method)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_worker_gives_its_parents_result(monkeypatch, request):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(2)
    expected = enhanced("plus")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(enhanced, ["plus"]).get(60), expected)
    loader = torch.utils.data.DataLoader(["plus"], None, num_workers=1, collate_fn=enhanced, timeout=60)
    assert np.array_equal(next(iter(loader)), expected)


def test_the_parser_is_the_hosts_own_again_after_our_work():
    map_parallel(str, range(2), "test")
    assert not hasattr(ast.parse, "__wrapped__")
