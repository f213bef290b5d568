"""Labels hang on an analysis's identity, so it must not depend on the machine's number of cores."""

import pytest
from threadpoolctl import threadpool_limits

from percussion_lab import methods, parallel
from percussion_lab.audio.demo import demo_song
from percussion_lab.store.analysis_file import analysis_id


@pytest.mark.parametrize(
    ("method", "settings"),
    [("isa", {}), ("smooth-sparse", {"nmf.iterations": 3, "nmf.percussive": 60, "nmf.harmonic": 500})],
)
def test_the_identity_is_the_same_on_one_thread_and_on_three(method, settings, monkeypatch):
    song = demo_song(3).mix
    identities = set()
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "thread_count", lambda threads=threads: threads)
        with threadpool_limits(threads, "blas"):
            identities.add(analysis_id(method, methods.analyse(song, method, settings)))
    assert len(identities) == 1
