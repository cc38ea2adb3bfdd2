import pytest

from groundhum.daemon.seedlink.selectors import is_selected, spellings


@pytest.mark.parametrize(
    ("text", "version_3", "version_4"),
    [
        ("HH?", ["HH?"], "*_H_H_?"),
        ("??HH?", ["HH?"], "*_H_H_?"),
        ("??_H_H_?", ["HH?"], "*_H_H_?"),
        ("00hh*", ["00HH?"], "00_H_H_*"),
        ("H*", ["H??"], "*_H_*_*"),
        ("--HHZ", ["--HHZ", "HHZ"], "_H_H_Z"),
        ("!--HHZ", ["!--HHZ"], "!_H_H_Z"),
        ("HH?.D", ["HH?.D"], "*_H_H_?.?D"),
        ("00_H_H_Z.2D", ["00HHZ.D"], "00_H_H_Z.2D"),
        ("H_H_?:native", ["HH?"], "*_H_H_?:native"),
    ],
)
def test_spellings(text, version_3, version_4):
    assert spellings(text, 3) == version_3
    assert spellings(text, 4) == [version_4]


def test_which_streams_pass():
    assert is_selected([], "", "HHZ")
    assert is_selected(["BH?", "??HH?.D"], "", "HHZ")
    assert is_selected(["!HN?"], "00", "HHZ")
    assert not is_selected(["HH?", "!HHZ"], "", "HHZ")
    assert not is_selected(["--HH?"], "00", "HHZ")
    assert not is_selected(["HH?.E"], "", "HHZ")
