import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.learn.hits.network import CURVES, LEAD_FRAMES, HitNetwork
from percussion_lab.training.hits import network
from percussion_lab.training.hits.examples import CROP_FRAMES, HitExample, batch, load_examples, save_examples
from percussion_lab.training.hits.takes import Take
from percussion_lab.transcribe.hit import Hit

FRAME_S = 512 / 44100
NOISE = Audio(np.random.default_rng(0).normal(0, 0.1, (20000, 1)), 44100)
HITS = [Hit(0, "hihat-open"), Hit(10 * FRAME_S, "ride"), Hit(20 * FRAME_S, "tom", confidence=0.5)]


def at(values, frame):
    return {curve: round(float(v), 1) for curve, v in zip(CURVES, values[LEAD_FRAMES + frame], strict=True) if v > 0.05}


def test_a_hit_is_a_target_for_its_family_and_its_articulation_counts_only_there():
    example = HitExample.of(Take(NOISE, HITS), load_guide())
    assert [at(example.targets, frame) for frame in (0, 10, 20)] == [
        {"hihat": 1, "open": 1},
        {"cymbal": 1},
        {"tom": 0.5},
    ]
    assert [set(at(example.weights, frame)) - set(CURVES[:5]) for frame in (0, 10, 20)] == [{"open"}, {"crash"}, set()]
    assert [part.shape[:2] for part in batch(np.random.default_rng(0), [example] * 2)] == [(2, CROP_FRAMES)] * 3


def test_what_an_annotation_leaves_unknown_counts_for_nothing_or_follows_the_teacher(fixtures):
    take = Take(NOISE, [], frozenset({"tom"}))
    assert "tom" not in at(HitExample.of(take, load_guide()).weights, 5)
    taught = HitExample.of(take, load_guide(), HitNetwork.load(fixtures / "hit-network-v2.npz"))
    assert at(taught.targets, 5) == {"tom": 0.5} and at(taught.weights, 5)["tom"] == 1


def test_version_1_caches_open_and_write_again(fixtures, tmp_path):
    save_examples(tmp_path / "again.npz", load_examples(fixtures / "hit-examples-v1.npz"))
    short, long = load_examples(tmp_path / "again.npz")
    assert (short.roots.shape, long.weights.shape) == ((1, 160), (2, 7))
    assert (short.mask.max(), long.mask.min()) == (1, 2)


def test_the_recipe_goes_on_from_its_cache_but_trains_other_weights_anew(fixtures, tmp_path, monkeypatch):
    pytest.importorskip("torch")
    drawn = []

    class Sources:
        def __init__(self, data, cache):
            pass

        def draw(self, kind, rng):
            drawn.append(kind)
            return Take(NOISE, HITS)

    monkeypatch.setattr(network, "TakeSources", Sources)
    for folder in ("songs/train", "rendered/rendered-0999"):
        (tmp_path / folder).mkdir(parents=True)
    rounds = [network.TrainingRound({"loop": (2, 1.0)}, 1, 1.0)]

    def trained(start):
        return network.run_recipe(tmp_path, tmp_path, start, rounds)

    start = HitNetwork.load(fixtures / "hit-network-v2.npz")
    first, again = trained(start), trained(start)
    assert len(list(tmp_path.glob("round-*"))) == 1
    biases = [each.network.weights["out.bias"][0, 0] for each in (start, first, again, trained(first))]
    assert biases[0] != biases[1] == biases[2] != biases[3]
    assert drawn == ["loop", "loop"]
