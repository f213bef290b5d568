import mido
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from percussion_lab.errors import LabError
from percussion_lab.transcribe.hit import DRUMS, KIT, Hit, confident
from percussion_lab.transcribe.hit_files import LATEST_S, read_hits, write_hits, write_midi

EXPECTED = [Hit(0.5, "hihat"), Hit(0.5, "kick"), Hit(1234.25, "snare")]
FORMS = {
    "mdb": "0.500000 \t KD \n0.500000 \t HH \n0.7 \t CY \n0.9 \t OT \n1234.250000 \t SD \n",
    "enst": "0.5 bd\n0.5 chh\n0.7 rc4\n0.8 cs\n0.9 c1\n1234.25 sd-\n",
    "audacity": "0.5\t0.5\tKick\n\\\t40\t90\n0.5\t0.6\tHi-Hat 2\n9\t20\tchorus\n9\t9\t\n1234.25\t1234.25\tsnare\n",
    "csv with a title": "My song 2\n\ntime,drum\n0.5,kick\n,\n0.5,hihat\n1234.25,snare,loud\n",
    "decimal commas": 'Zeit;Trommel\n0,5;"kick"\n0,5;hihat\n1.234,25;snare',
    "quoted decimal commas": '"0,5",kick\n"0,5",hihat\n"1 234,25",snare',
    "thousands": "0.5\tkick\n5e-1\thihat\n1,234.25\tsnare",
    "drum first": "kick\t0.5\nhihat\t0.5\nsnare\t1234.25",
    "clock times, unsorted, repeated": "# é\n20:34.25 snare\n0:00.5 bass drum\n0.5s hi hat\n0.5 kick\n",
    "numbered rows": ",time,drum\n0,0.5,kick\n1,0.5,hihat\n2,1234.25,snare\n",
    "numbered rows, no header": "1\t0.5\tkick\n2\t0.5\thihat\n3\t1234.25\tsnare\n",
    "numbered by R": '"time" "drum"\n"1" 0.5 "kick"\n"2" 0.5 "hihat"\n"3" 1234.25 "snare"\n',
    "milliseconds": "time_ms,drum\n500,kick\n500,hihat\n1234250,snare\n",
    "milliseconds and keys": "# Onset (ms),note\n500,36\n500,42\n1234250,38\n",
    "units on the times": "500ms kick\n500 ms hihat\n1234.25 s snare\n",
    "columns in another order": "id;Velocity;Label;End;startMs\n7;38;kick;510;500\n8;38;hh;510;500\n9;1;sd;0;1234250",
    "general midi": "0.5\tAcoustic Bass Drum\n0.5\tClosed Hi-Hat\n1234.25\t38\n",
    "keys and velocities": "0.5,36,38\n0.5,42,100\n1234.25,40,36\n",
    "keys from numpy": "5.0e-01 3.6e+01\n5.0e-01 4.4e+01\n1.23425e+03 3.8e+01\n",
    "keys as audacity labels": "0.5\t0.5\t36\n0.5\t0.5\t42\n35.0\t38.0\t\n1234.25\t1234.25\t38\n",
    "joined": "0.5\tkick+hihat\n1234.25\tsnare & crash\n",
    "joined by spaces": "0.5 bass drum hi hat\n1234.25 snare\n",
    "joined in columns": "time,drum\n0.5,kick,hihat\n1234.25,snare\n",
}
FUZZ = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_annotations_load_as_they_are(tmp_path, form, encoding):
    (tmp_path / "a.txt").write_bytes(FORMS[form].replace("\n", "\r\n").encode(encoding))
    assert read_hits(tmp_path / "a.txt") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nan\tkick\n1\tsnare", "line 1 .*expected a time"),
        ("#VALUE!\tkick\n1\tsnare", "line 1 .*expected a time"),
        ("\tkick\n1\tsnare", "line 1 .*expected a time"),
        ("1\tkick\nsoon\tsnare", "line 2 .*expected a time"),
        ("-1\tkick", "from 0 to"),
        ("1e999\tkick", "from 0 to"),
        ("1\tkick\n2\tsnrae", "was snare meant"),
        ("0,5,kick", "write the time with a point"),
        ("0.5\n0.7\n", "no line names a drum"),
        ("sample,drum\n22050,kick", "not sample"),
        ("time (ticks)\tdrum\n480\tkick", "not ticks"),
        ("time,drum\n0,5,kick", "write the time with a point"),
        ("0\t0.2\tkick\n1\t1.1\tsnare", "times or row numbers"),
        ("3\t0.2\tkick\n7\t1.1\tsnare", "times or row numbers"),
        ("time_ms;drum\n600;kick\n1,200;snare", "line 3 .*thousands or decimals"),
        ("time,drum\n0,ki\tck\n1,snare", "line 2 .*expected a time"),
        ("\tAcoustic Bass Drum\n1\tsnare", "line 1 .*expected a time"),
        ("Dear diary", "no line holds a time"),
    ],
)
def test_a_doubtful_line_is_named_not_skipped(tmp_path, text, message):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(LabError, match=rf"a\.txt: .*{message}"):
        read_hits(tmp_path / "a.txt")


@pytest.mark.parametrize("hits", [EXPECTED, []])
def test_written_hits_read_back(tmp_path, hits):
    write_hits(tmp_path / "hits.txt", reversed(hits))
    assert read_hits(tmp_path / "hits.txt") == hits
    assert (tmp_path / "hits.txt").read_text().startswith("0.5000\thihat\n" if hits else "")


@pytest.mark.parametrize(
    "names",
    [
        KIT,
        ("KD", "SD", "HH", "OHH", "TT", "RDC", "CY"),
        ("bd", "sd-", "chh", "ohh", "lmt", "rc3", "ch5"),
        (
            "Acoustic Bass Drum",
            "Electric Snare",
            "Pedal Hi-Hat",
            "Open Hi-Hat",
            "Low Tom",
            "Ride Bell",
            "Splash Cymbal",
        ),
    ],
)
def test_the_whole_kit_is_read_on_request(tmp_path, names):
    (tmp_path / "a.txt").write_text("".join(f"{time_s}\t{name}\n" for time_s, name in enumerate([*names, "cowbell"])))
    assert [hit.drum for hit in read_hits(tmp_path / "a.txt", kit="full")] == list(KIT)
    assert [hit.drum for hit in read_hits(tmp_path / "a.txt")] == ["kick", "snare", "hihat", "hihat"]


def test_what_is_left_out_is_counted_aloud(tmp_path):
    (tmp_path / "a.txt").write_text("0\tkick\n1\tkazoo\n2\tkazoo+snare\n2\tride\n3\t56\n9\tkick\n")
    notices = []
    assert read_hits(tmp_path / "a.txt", duration_s=5, notify=notices.append) == [Hit(0, "kick"), Hit(2, "snare")]
    names, late = notices
    assert "a.txt: 4 left out" in names and all(part in names for part in ("2 'kazoo'", "1 'ride'", "1 '56'"))
    assert "1 of 3 hits left out as past the song's end" in late


def test_milliseconds_without_a_header_are_not_taken_for_seconds(tmp_path):
    (tmp_path / "a.txt").write_text("0,kick\n600,snare\n1200,kick\n")
    with pytest.raises(LabError, match=r"a\.txt: .*far past the song's end.*time_ms"):
        read_hits(tmp_path / "a.txt", duration_s=4.8)


@pytest.mark.parametrize("name", ["a.txt", "a.mid"])
def test_a_file_past_the_limit_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(b"\n" * 5_000_000)
    with pytest.raises(LabError, match=rf"{name}: .*large.* MB"):
        read_hits(tmp_path / name)


@FUZZ
@given(
    st.dictionaries(st.integers(0, 600_000), st.sampled_from(KIT), min_size=1, max_size=6),
    st.permutations(["row", "time", "drum", "velocity"]),
    st.sampled_from("\t,; "),
    st.sampled_from(["time", "time_ms"]),
    st.booleans(),
)
def test_a_table_with_a_header_is_read_in_any_layout(tmp_path, drums, order, separator, unit, as_keys):
    hits = [Hit(time_ms / 1000, drum) for time_ms, drum in drums.items()]
    rows = [{"row": "index", "time": unit, "drum": "drum", "velocity": "velocity"}]
    for row, (time_ms, hit) in enumerate(zip(drums, hits, strict=True)):
        time = time_ms if unit == "time_ms" else hit.time_s
        rows.append({"row": row, "time": time, "drum": hit.midi_key if as_keys else hit.drum, "velocity": 38})
    (tmp_path / "a.csv").write_text("\n".join(separator.join(str(row[name]) for name in order) for row in rows))
    read = read_hits(tmp_path / "a.csv", "full")
    assert [(hit.time_s, hit.drum) for hit in read] == [(hit.time_s, hit.drum) for hit in sorted(hits)]


WORDS = ["time", "ms", "drum", "38", "+", "0.5"]
PIECES = st.sampled_from([*"\t\n\r ,;.:|\"'-e#\\", "0", "12", "345", "٣", "²", "kick", "HH", "sd", "nan", "\0", *WORDS])


@FUZZ
@given(st.one_of(st.binary(max_size=60), st.lists(PIECES, max_size=16).map(lambda pieces: "".join(pieces).encode())))
def test_any_bytes_give_valid_hits_or_a_message(tmp_path, data):
    (tmp_path / "a.txt").write_bytes(data)
    try:
        hits = read_hits(tmp_path / "a.txt")
    except LabError as error:
        assert "a.txt" in str(error)
    else:
        assert all(0 <= hit.time_s <= LATEST_S and hit.drum in DRUMS for hit in hits)


def test_midi_has_the_times_keys_and_velocities_on_channel_10(tmp_path):
    write_midi(tmp_path / "a.mid", [Hit(0.25, "kick", 1), Hit(600.01, "snare", 0), Hit(600.03, "snare", 0.5)])
    now, notes = 0, []
    for message in mido.MidiFile(tmp_path / "a.mid"):
        now += message.time
        if not message.is_meta:
            notes.append((round(now, 3), message.channel, message.note, message.velocity))
    assert notes == [
        (0.25, 9, 36, 127),
        (0.3, 9, 36, 0),
        (600.01, 9, 38, 1),
        (600.03, 9, 38, 0),
        (600.03, 9, 38, 64),
        (600.08, 9, 38, 0),
    ]


def test_sensitivity_admits_doubtful_hits_of_its_drum_only():
    hits = [Hit(0, "kick", confidence=0.3), Hit(1, "snare", confidence=0.3), Hit(2, "hihat", confidence=0.5)]
    assert confident(hits) == hits[2:]
    assert confident(hits, {"kick": 0.7, "hihat": 0.4}) == hits[:1]
    with pytest.raises(LabError, match="no drum 'tom'"):
        confident(hits, {"tom": 0.5})
