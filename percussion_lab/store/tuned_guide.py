"""A tuned guide as bytes, which is how the library and a profile's file hold it."""

from percussion_lab.archive import archive_bytes, read_archive_bytes
from percussion_lab.learn.guide.model import Guide
from percussion_lab.learn.guide.rehearsal import pack, unpack
from percussion_lab.learn.guide.tuning import TunedGuide

_KIND, _VERSION = "tuned guide", 1


def pack_guide(tuned: TunedGuide) -> bytes:
    """An archive of its weights and its examples."""
    header, weights = tuned.guide.stored()
    return archive_bytes(_KIND, _VERSION, header, weights | pack(tuned.examples))


def unpack_guide(packed: bytes, name: object = "the profile") -> TunedGuide:
    """The inverse of `pack_guide`. A refusal speaks of `name`."""
    with read_archive_bytes(packed, name, _KIND, _VERSION) as (header, arrays):
        examples = unpack(arrays)
        if not len(examples):
            raise ValueError("it has no examples")
        return TunedGuide(Guide.from_stored(header, arrays), examples)
