"""Work that the worker threads all want done at their first image."""

import gc
import time
from concurrent.futures import ThreadPoolExecutor

from eibalm import imports


def test_threads_can_ask_for_code_digests_at_once():
    def let_another_thread_run(phase, info):
        time.sleep(1e-5)

    def digest_at_depth(depth):
        return digest_at_depth(depth - 1) if depth else imports.code_digest.__wrapped__("eibalm.retinex.solve")

    imports._source.cache_clear()
    # A collection in the middle of a parse is what hands over to another thread.
    gc.callbacks.append(let_another_thread_run)
    try:
        with ThreadPoolExecutor(4) as pool:
            digests = set(pool.map(digest_at_depth, range(0, 40, 10)))
    finally:
        gc.callbacks.remove(let_another_thread_run)
    assert digests == {imports.code_digest("eibalm.retinex.solve")}
