import contextlib
import csv
import dataclasses
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lab import made_up_label
from sound_files import mutants

from percussion_lab.cli.main import main
from percussion_lab.errors import LabError
from percussion_lab.separate.marks import Mark
from percussion_lab.store import label_csv
from percussion_lab.store.label_csv import merged, read_labels, read_labels_and_marks, write_labels

NAMES = ["=cmd()|x.wav", "-5.wav", 'a, "b";\nc.wav', "Ünï 鼓.flac"]
LABELS = [made_up_label(30 * number + 1, number % 2 == 0, name) for number, name in enumerate(NAMES)]
KNOWN = {label.id: label for label in LABELS}


@pytest.fixture
def exported(tmp_path):
    write_labels(tmp_path / "labels.csv", LABELS)
    return tmp_path / "labels.csv"


def rows_of(path):
    return list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))


def rewrite(path, rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))


def assert_same(found):
    assert {label.id for label in found} == KNOWN.keys()
    for label in found:
        known = KNOWN[label.id]
        assert label.features == pytest.approx(known.features, rel=1e-5)
        assert dataclasses.replace(label, features=known.features, changed=known.changed) == known


def test_labels_survive_a_round_trip(exported):
    assert_same(read_labels(exported))


def test_no_cell_is_a_formula_and_no_id_a_number(exported):
    header, *rows = rows_of(exported)
    for row in rows:
        for name in ("song_name", "component", "song", "analysis", "fingerprint", "changed"):
            assert row[header.index(name)][0] not in "=+-@"
            with pytest.raises(ValueError):
                float(row[header.index(name)])


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16")])
def test_labels_survive_a_european_spreadsheet(exported, delimiter, encoding):
    def retyped(cell):
        with contextlib.suppress(ValueError):
            return f"{float(cell):.9G}".replace(".", ",")
        return cell

    header, *rows = rows_of(exported)
    body = [[*map(retyped, row[::-1]), "a note"] for row in rows[::-1]]
    rewrite(
        exported,
        [["My labels"], [], [*map(str.title, header[::-1]), "Notes"], *body, [""] * 5],
        encoding,
        delimiter=delimiter,
    )
    assert_same(read_labels(exported))


def test_excels_own_code_page_and_thousands_separators_change_no_label(exported):
    label = dataclasses.replace(LABELS[0], id=LABELS[0].id._replace(component="1+2+…"), song_name="Café.wav")
    write_labels(exported, [label])
    header, row = rows_of(exported)
    row[header.index("f_centroid_hz")] = "3,087.74"
    rewrite(exported, [header, row], "cp1252")
    (read,) = read_labels(exported)
    assert (read.id, read.song_name, read.features["centroid_hz"]) == (label.id, "Caf\ufffd.wav", 3087.74)


def test_a_file_of_version_1_opens_whole(fixtures):
    first, second = read_labels(fixtures / "labels-1.csv")
    assert (first.id.component, first.percussive, first.source, first.song_name) == ("1", True, "person", "grüße.wav")
    assert (second.id.component, second.percussive, second.source) == ("2a", False, "stem-derived")
    assert first.features == {"flatness": 0.25, "centroid_hz": 1200.0}


def test_a_file_with_marks_of_version_2_opens_whole(fixtures):
    labels, marks = read_labels_and_marks(fixtures / "labels-2.csv")
    assert labels == read_labels(fixtures / "labels-1.csv")
    assert [each.mark for each in marks] == [Mark(0.0, 3.9, False), Mark(4.25, 5.5, True, 120.5, 2400.0)]
    assert {(each.song, each.song_name) for each in marks} == {(labels[0].id.song, "grüße.wav")}


def test_merging_adds_no_duplicates_and_the_later_decision_wins(exported):
    read = read_labels(exported)
    assert merged(KNOWN, read + read) == {}
    assert merged({}, read + read).keys() == KNOWN.keys()
    corrected = dataclasses.replace(read[0], percussive=not read[0].percussive)
    assert merged(KNOWN, [corrected]) == {corrected.id: corrected}
    assert merged(KNOWN, [dataclasses.replace(corrected, changed=corrected.changed - 5)]) == {}
    assert merged(KNOWN, [dataclasses.replace(corrected, changed=corrected.changed + 5, source="accepted")]) == {}


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("label", "maybe", "'maybe'"),
        ("f_flatness", "1,234", "f_flatness"),
        ("version", "2", "newer"),
        ("song", "7", "song"),
        ("changed", "9999-12-31T23:59:59-12:00", "before the year 3000"),
    ],
)
def test_a_bad_cell_is_named_with_its_line(exported, column, value, words):
    rows = rows_of(exported)
    rows[1][rows[0].index(column)] = value
    rewrite(exported, rows)
    with pytest.raises(LabError, match=rf"labels\.csv: line 2: .*{words}"):
        read_labels(exported)


def test_any_damage_is_read_or_refused_with_a_message(exported):
    refused = 0
    for data in mutants(exported.read_bytes(), 400):
        exported.write_bytes(data)
        try:
            read_labels(exported)
        except LabError as error:
            refused += 1
            assert "labels.csv" in str(error)
    assert refused > 100


def test_the_commands_import_and_export(exported, tmp_path, capsys):
    assert main(["labels", "import", str(exported), str(tmp_path / "absent.csv"), str(exported)]) == 1
    output = capsys.readouterr()
    assert "4 labels added, 0 changed" in output.out and "0 labels added" in output.out
    assert "absent.csv" in output.err
    assert main(["labels", "export", str(tmp_path / "again.csv")]) == 0
    assert (tmp_path / "again.csv").read_bytes() == exported.read_bytes()


def test_a_library_that_holds_the_year_9999_can_be_exported_and_imported(tmp_path):
    write_labels(tmp_path / "a.csv", [made_up_label(1, changed=253_402_344_000.0)])
    assert len(read_labels(tmp_path / "a.csv")) == 1


def test_an_export_too_large_to_import_says_so(tmp_path, monkeypatch):
    assert not write_labels(tmp_path / "a.csv", LABELS)
    monkeypatch.setattr(label_csv, "MOST_BYTES", 1000)
    assert "split it" in write_labels(tmp_path / "a.csv", LABELS)
    with pytest.raises(LabError, match="larger than the limit"):
        read_labels(tmp_path / "a.csv")


SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=100)


@SEEDED
@given(
    name=st.text("ab;,\t\n\"'=+-@ é鼓#", max_size=12).map(lambda name: f"{name}.wav".lstrip()),
    component=st.text("0123456789.ab+…", min_size=1, max_size=8),
    feature=st.floats(-1e9, 1e9),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_label_comes_back_and_is_no_formula_however_a_spreadsheet_parts_its_cells(
    tmp_path_factory, name, component, feature, delimiter, encoding
):
    path = tmp_path_factory.getbasetemp() / "any-label.csv"
    label = made_up_label(1, song_name=name, changed=1_900_000_000)
    label = dataclasses.replace(label, id=label.id._replace(component=component), features={"x": feature})
    write_labels(path, [label])
    cells = [cell for row in csv.reader(io.StringIO(path.read_text("utf-8-sig")), delimiter=delimiter) for cell in row]
    if delimiter != "|":
        assert all(cell == f"{feature:.6g}" for cell in cells if cell.lstrip().startswith(tuple("=+-@")))
    rewrite(path, rows_of(path), encoding, delimiter=delimiter)
    assert read_labels(path) == [dataclasses.replace(label, features={"x": float(f"{feature:.6g}")})]


@SEEDED
@given(column=st.integers(0, 14), cell=st.text(st.characters(codec="utf-8"), max_size=30) | st.datetimes().map(str))
def test_any_cell_is_refused_or_can_be_exported_again(tmp_path_factory, column, cell):
    path = tmp_path_factory.getbasetemp() / "any-cell.csv"
    write_labels(path, LABELS[:1])
    rows = rows_of(path)
    rows[1][column] = cell
    rewrite(path, rows)
    try:
        labels = read_labels(path)
    except LabError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        write_labels(path, labels)
        assert [label.id for label in read_labels(path)] == [label.id for label in labels]
