import dataclasses
import json
from dataclasses import dataclass

import numpy as np
import pytest

from percussion_lab.errors import LabError
from percussion_lab.settings import Settings, setting


@dataclass(frozen=True)
class Inner(Settings):
    bands: int = setting(512, "Bands", low=8, high=1024)
    floor_db: float = setting(-80.0, "Floor")


@dataclass(frozen=True)
class Outer(Settings):
    inner: Inner = Inner(bands=64)
    routine: str = setting("fast", "Routine", choices=("fast", "plain"))
    smooth: bool = setting(True, "Smooth")


def test_text_is_parsed_into_each_settings_type():
    changed = Outer().changed({"inner.bands": " 16", "inner.floor_db": "-6e1", "smooth": "Off", "routine": "plain"})
    assert changed == Outer(Inner(16, -60.0), "plain", False)


def test_numpy_values_become_plain_ones_that_json_can_store():
    settings = Outer(Inner(np.int64(32), np.float32(-3)), smooth=np.True_)
    assert Outer().changed(json.loads(json.dumps(settings.to_dict()))) == settings


def test_the_bounds_themselves_are_allowed():
    assert [Inner(bands).bands for bands in (8, 1024.0)] == [8, 1024]


@pytest.mark.parametrize(
    ("name", "value", "complaint"),
    [
        ("inner.bands", 7, "at least 8"),
        ("inner.bands", "1025", "at most 1024"),
        ("inner.bands", 16.5, "whole number"),
        ("inner.bands", float("inf"), "whole number"),
        ("inner.bands", None, "whole number"),
        ("inner.floor_db", "nan", "a number"),
        ("inner.floor_db", "-inf", "a number"),
        ("inner.floor_db", "", "a number"),
        ("routine", "slow", "one of fast, plain"),
        ("smooth", "maybe", "true or false"),
        ("bands", 16, "no setting 'bands'.*inner.bands"),
        ("inner", 16, "no setting 'inner'"),
    ],
)
def test_a_bad_value_or_name_is_refused_with_what_would_do(name, value, complaint):
    with pytest.raises(LabError, match=complaint):
        Outer().changed({name: value})


def test_a_nested_default_is_the_one_its_owner_chose():
    bands = Outer().changed({"inner.bands": 16}).parameters()[0]
    assert (bands.name, bands.value, bands.default, bands.low, bands.help) == ("inner.bands", 16, 64, 8, "Bands")


def test_settings_cannot_change_and_can_key_a_cache():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Outer().smooth = False
    assert len({Outer(), Outer().changed({}), Outer(smooth=False)}) == 2
