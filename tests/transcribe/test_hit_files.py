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


PIECES = st.sampled_from([*"\t\n\r ,;.:|\"'-e#\\", "0", "12", "345", "٣", "²", "kick", "HH", "sd", "nan", "\0"])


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
