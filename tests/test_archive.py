import json
import os
import tracemalloc
import zipfile

import numpy as np
import pytest
from sound_files import mutants

from percussion_lab import archive
from percussion_lab.archive import NewerVersion, read_archive, write_archive
from percussion_lab.errors import LabError

ARRAYS = {"gains": np.random.default_rng(0).random((30, 90)), "names": np.array(["kick", "鼓"]), "none": np.zeros(0)}


def load(path, kind="model", newest=2):
    with read_archive(path, kind, newest) as (header, arrays):
        return header, {name: arrays[name] for name in ARRAYS}


def saved(folder, version=2, **options):
    write_archive(folder / "stored", "model", version, {"song": "Ünï"}, ARRAYS, **options)
    return folder / "stored"


@pytest.mark.parametrize("version", [1, 2])
def test_header_and_arrays_come_back(version, tmp_path):
    header, arrays = load(saved(tmp_path, version))
    assert header == {"format": "percussion-lab model", "version": version, "song": "Ünï"}
    np.testing.assert_equal(arrays, ARRAYS)
    assert arrays["gains"].flags.writeable


def test_a_header_that_was_read_cannot_overrule_the_version_that_is_written(tmp_path):
    header, arrays = load(saved(tmp_path, 1))
    write_archive(tmp_path / "upgraded", "model", 2, header, arrays)
    assert load(tmp_path / "upgraded")[0]["version"] == 2


def test_a_newer_file_is_told_from_a_damaged_one(tmp_path):
    with pytest.raises(NewerVersion, match=r"stored: a newer.*version 3"):
        load(saved(tmp_path, 3))


def test_another_kind_and_a_missing_file_are_named(tmp_path):
    with pytest.raises(LabError, match="stored: this is not a Percussion Lab guide file"):
        load(saved(tmp_path), "guide")
    with pytest.raises(LabError, match="absent: cannot read it: no such file"):
        load(tmp_path / "absent")


def test_a_missing_entry_reads_as_damage(tmp_path):
    write_archive(tmp_path / "stored", "model", 2, {}, {})
    with pytest.raises(LabError, match="damaged"):
        load(tmp_path / "stored")


def test_pickled_entries_are_refused(tmp_path):
    header = json.dumps({"format": "percussion-lab model", "version": 1})
    np.savez(tmp_path / "stored.npz", header=header, **ARRAYS, extra=np.array([{}], object))
    with pytest.raises(LabError, match="damaged"):
        load(tmp_path / "stored.npz")


@pytest.mark.parametrize(("true", "false"), [(b"(30, 90)", b"(10, 90)"), (b"<f8", b"<f4")])
def test_damage_that_makes_an_array_smaller_is_noticed(true, false, tmp_path):
    path = saved(tmp_path, compress=False)
    path.write_bytes(path.read_bytes().replace(true, false, 1))
    with pytest.raises(LabError, match="damaged"):
        load(path)


@pytest.mark.parametrize("compress", [True, False])
def test_a_mutated_archive_gives_the_true_values_or_a_complaint(compress, tmp_path):
    path = saved(tmp_path, compress=compress)
    whole = load(path)
    for mutant in mutants(path.read_bytes(), 10 * int(os.environ.get("PERCUSSION_LAB_MUTANTS", 30))):
        path.write_bytes(mutant)
        try:
            np.testing.assert_equal(load(path), whole)
        except LabError as error:
            assert str(error).startswith(f"{path}: ") and not isinstance(error, NewerVersion)


@pytest.mark.parametrize("kind", ["model", "profile", "analysis"])
def test_a_small_file_that_unpacks_to_a_great_deal_is_refused_unread(kind, tmp_path):
    write_archive(tmp_path / "stored", kind, 1, {}, {"zeros": np.zeros(40_000_000, np.uint8)})
    tracemalloc.start()
    try:
        with pytest.raises(LabError, match="would unpack to 40 MB; the limit is 32 MB"):
            load(tmp_path / "stored", kind)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_each_kind_has_its_own_limit_and_nothing_is_written_that_would_not_open(tmp_path):
    large = ARRAYS | {"zeros": np.zeros(65_000_000, np.uint8)}
    write_archive(tmp_path / "analysis", "analysis", 1, {"text": "x" * 2_000_000}, large, compress=False)
    np.testing.assert_equal(load(tmp_path / "analysis", "analysis")[1], ARRAYS)
    with pytest.raises(LabError, match="the limit is 64 MB"):
        load(tmp_path / "analysis", "profile")
    with pytest.raises(LabError, match="its header would unpack"):
        load(tmp_path / "analysis", "model")
    with pytest.raises(LabError, match="cannot write it: the limit"):
        write_archive(tmp_path / "profile", "profile", 1, {}, large)


def test_too_many_entries_and_too_large_an_index_are_refused(tmp_path, monkeypatch):
    path = saved(tmp_path)
    with zipfile.ZipFile(path, "a") as stored:
        for number in range(2000):
            stored.writestr(str(number), b"")
    with pytest.raises(LabError, match="2,004 entries"):
        load(path)
    monkeypatch.setattr(archive, "_MOST_INDEX_BYTES", 50_000)
    with pytest.raises(LabError, match="damaged"):
        load(path)


@pytest.mark.parametrize(("descr", "shape"), [("<f8", (10**11,)), ("<U0", (10**11,))])
def test_a_shape_larger_than_its_entry_is_damage(descr, shape, tmp_path):
    with zipfile.ZipFile(saved(tmp_path), "a") as stored, stored.open("huge.npy", "w") as entry:
        np.lib.format.write_array_header_1_0(entry, {"descr": descr, "fortran_order": False, "shape": shape})
    with pytest.raises(LabError, match="damaged"):
        load(tmp_path / "stored")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(LabError, match="pipe or a device"):
        load(tmp_path / "pipe")
