import io
from dataclasses import replace

import obspy
import pytest
from obspy.io.mseed.util import get_flags, set_flags_in_fixed_headers

from groundhum.daemon.seedlink.records import Decoder
from groundhum.daemon.streams.miniseed import pack, record_flags, shared_flags
from groundhum.processing.spectra import header_flags as flag
from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags
from support.packets import packet

OBSPY_NAMES = {
    flag.CALIBRATION: ("activity_flags", "calib_signal", "calibration_signal"),
    flag.CLOCK_LOCKED: ("io_clock_flags", "clock_locked", "clock_locked"),
    flag.SATURATION: ("data_qual_flags", "amplifier_sat_detected", "amplifier_saturation"),
    flag.CLIPPING: ("data_qual_flags", "digitizer_clipping_detected", "digitizer_clipping"),
    flag.TIME_QUESTIONABLE: ("data_qual_flags", "time_tag_questionable", "suspect_time_tag"),
}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("bit", OBSPY_NAMES)
def test_flags_that_obspy_wrote_are_read_and_written_again(tmp_path, bit, order):
    path = str(tmp_path / "flagged.mseed")
    header = {"network": "XX", "station": "S0", "channel": "HHZ"}
    header["mseed"] = {"blkt1001": {"timing_quality": 73}}
    obspy.Trace(packet(0, "HHZ", 0, 5).samples, header).write(path, "MSEED", byteorder=order)
    group, written, counted = OBSPY_NAMES[bit]
    data = bytearray((tmp_path / "flagged.mseed").read_bytes())
    if order == ">":
        set_flags_in_fixed_headers(path, {"...": {group: {written: True}}})
        data = (tmp_path / "flagged.mseed").read_bytes()
    else:
        data[36:39] = bit.to_bytes(3, "little")

    decoded = Decoder().decode(bytes(data))
    assert decoded.flags == (bit, 73)

    found = get_flags(io.BytesIO(b"".join(pack(decoded))))
    counts = [value for key, value in found.items() if key.endswith("_counts")]
    assert [name for group in counts for name, count in group.items() if count] == [counted]
    assert found["timing_quality"]["all_values"].tolist() == [73]


@pytest.mark.parametrize("bit", OBSPY_NAMES)
def test_miniseed_3_carries_the_flags(bit):
    flagged = replace(packet(0, "HHZ", 0, 1), station="XX.LONGNAME", flags=HeaderFlags(bit, 9))
    (record,) = pack(flagged)
    assert record.startswith(b"MS\x03")
    assert Decoder().decode(record).flags == flagged.flags


@pytest.mark.parametrize("other", [HeaderFlags(flag.CLIPPING, 90), HeaderFlags(0, 80), NO_FLAGS])
def test_records_share_flags_only_where_all_agree(other):
    usual = b"".join(pack(replace(packet(0, "HHZ", 0, 100), flags=HeaderFlags(0, 90))))
    (odd,) = pack(replace(packet(0, "HHZ", 100, 1), flags=other))
    assert record_flags(odd) == other
    assert shared_flags(usual, 512) == (0, 90)
    assert shared_flags(usual + odd + usual, 512) is None
    assert shared_flags(odd + usual, 512) is None
