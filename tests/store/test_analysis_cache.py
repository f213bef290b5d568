import dataclasses
import os

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import run
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_file import analysis_id, read_analysis
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec


def test_an_analysis_comes_back_with_the_same_masks_and_name(analysed):
    result = run(Request(analysed.demo.mix, AnalysisSpec(), "song"))
    record, analysis = result.record, result.analysis.result
    assert record.id == analysed.record.id, "an analysis is repeatable, so a rebuilt one finds its labels"
    AnalysisCache().put(record, analysis)
    loaded, weights, frames = AnalysisCache().load(record.id), np.arange(record.components), np.arange(200)
    np.testing.assert_array_equal(loaded.separation.mask(weights, frames), analysis.separation.mask(weights, frames))
    np.testing.assert_array_equal(loaded.onsets.times_s, analysis.onsets.times_s)
    assert loaded.separation.components[3].features == analysis.separation.components[3].features
    assert analysis_id(record.spec.method, loaded) == record.id


def test_an_analysis_of_version_1_opens_whole(fixtures):
    analysis = read_analysis(fixtures / "analysis-1.npz")
    decomposition = analysis.separation
    assert [component.key for component in decomposition.components] == ["1", "2a", "2b"]
    assert decomposition.components[0].features == {"flatness": 0.25, "centroid_hz": 1200.0}
    np.testing.assert_allclose(decomposition.mask(np.array([1, 0, 0]), np.arange(3)), 51 / 255)
    np.testing.assert_allclose(decomposition.mask(np.array([0, 1, 0]), np.arange(3)), 0.75 * 204 / 255, rtol=1e-6)
    assert analysis.onsets.times_s.tolist() == [0.25]


def test_an_analysis_of_version_2_has_its_remainder_and_its_drawn_mask(fixtures):
    decomposition = read_analysis(fixtures / "analysis-2.npz").separation
    assert [component.key for component in decomposition.components] == ["2a", "2b", "1"]
    np.testing.assert_array_equal(decomposition.remainder.at(np.arange(2)), [[[1 + 2j, 0.5], [-4j, 0]]])
    mask = decomposition.edits[0].mask
    assert (mask.frequencies_hz.tolist(), mask.levels.tolist()) == ([100, 400], [[0, 51], [255, 102]])


def test_eviction_takes_the_oldest_but_never_the_only_copy_of_a_labelled_one():
    cache, analysis = AnalysisCache(), Analysis(DrumTrack(Audio(np.ones((250_000, 1)), 8000), "a notice"))
    records = [AnalysisRecord("song", name, AnalysisSpec()) for name in ("labelled", "kept", "old", "new")]
    for age, record in enumerate(records):
        cache.put(record, analysis)
        os.utime(cache.folder / f"{record.id}.npz", (age, age))
    cache.keep(records[1], analysis)
    cache.trim(2.5, {"labelled", "kept"})
    assert sorted(path.stem for path in cache.folder.iterdir()) == ["labelled", "new"]
    cache.trim(0, {"labelled", "kept"})
    assert [cache.load(record.id) is not None for record in records] == [True, True, False, False]
    assert dataclasses.astuple(cache.load("kept").separation)[1] == "a notice"
