"""One station's samples as H/V instruments and engineering seismographs write them."""

import struct

import numpy as np

from support.recordings import START

SAF = """SESAME ASCII data format (saf) v. 1    (this line must not be modified)
####   ###   ###  #
STA_CODE = A1
START_TIME = {time:%Y %m %d %H %M %S}.000
SAMP_FREQ = {rate:g}
NDAT = {count:010}
RESPFILE =
CH0_ID = {0}
CH1_ID={1}
CH2_ID = {2}
NORTH_ROT = {turn}
####--------------------------------
"""
CITYSHARK = """Original file name: 02292359.005
ReadCity version: 3.0
Station serial number: 005
Channel number: 3
Starting date: {time:%d.%m.%Y}
Starting time: {time:%H:%M:%S}.000
Ending date: 01.03.2024
Sample rate: {rate:g} Hz
Sample number: {count}
Conversion factor: 13107.2
Gain: 4
Latitude :   0  0.000
Maximum amplitude: 32768 / 32768
"""
MINISHARK = """#MiniShark
#Starting date:\t{time:%d/%m/%Y}
#Starting time:\t{time:%H:%M:%S}
#Sample rate (sps):\t{rate:g}
#Sample number:\t{count}
#Conversion factor:\t3355443
#Gain:\t8
#Maximum amplitude:\t30000
"""


def text(stream, path, head="", row="{z} {n} {e}", ids="VNE", turn=0, **saved_as):
    rate, time = stream[0].stats.sampling_rate, stream[0].stats.starttime.datetime
    head = head.format(*ids, time=time, rate=rate, count=len(stream[0]), turn=turn)
    offsets = np.arange(len(stream[0])) / rate
    stamps = np.datetime64(time, "us") + np.round(offsets * 1e6).astype("m8[us]")
    columns = [offsets, stamps.astype(str), *(trace.data for trace in stream)]
    rows = [
        row.format(i=i, t=t, ms=1000 * t, epoch=START.timestamp + t, iso=iso, z=z, n=n, e=e)
        for i, (t, iso, z, n, e) in enumerate(zip(*(c.tolist() for c in columns), strict=True))
    ]
    path.write_text(head + "\n".join(rows) + "\n", **saved_as)
    return path


def seg2(stream, path, strings=None, order="<", **file_strings):
    """`strings[n]` are trace n's own."""
    time = stream[0].stats.starttime.datetime
    common = {"ACQUISITION_DATE": f"{time:%d/%b/%Y}", "ACQUISITION_TIME": f"{time:%H:%M:%S}"}

    def block(values):
        lines = [f"{key} {value}\0".encode() for key, value in values.items() if value is not None]
        whole = b"".join(struct.pack(f"{order}H", len(line) + 2) + line for line in lines)
        return whole + bytes(4 - len(whole) % 4 + 4)

    top, traces = block(common | file_strings), []
    for number, trace in enumerate(stream):
        own = {"CHANNEL_NUMBER": number + 1, "SAMPLE_INTERVAL": trace.stats.delta}
        free = block(own | (strings[number] if strings else {}))
        data = trace.data.astype(f"{order}i4").tobytes()
        fixed = struct.pack(f"{order}HHIIB19x", 0x4422, 32 + len(free), len(data), len(trace), 2)
        traces.append(fixed + free + data)
    count = len(traces)
    offsets = 32 + 4 * count + len(top) + np.cumsum([0, *map(len, traces[:-1])])
    head = struct.pack(f"{order}4H6B18x", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    path.write_bytes(head + offsets.astype(f"{order}u4").tobytes() + top + b"".join(traces))
    return path


def sac(trace, path, order="<", footer=None, leven=1):
    """With `footer`, the places and values of version 7's doubles."""
    trace.write(str(path), "SAC", byteorder=order)
    data = bytearray(path.read_bytes())
    struct.pack_into(f"{order}i", data, 420, leven)
    if footer is not None:
        struct.pack_into(f"{order}i", data, 304, 7)
        data += struct.pack(f"{order}22d", *(footer.get(place, -12345) for place in range(22)))
    path.write_bytes(data)
    return path


def without_blockette_1000(stream, path, encoding):
    stream.write(str(path), "MSEED", reclen=512, encoding=encoding)
    records = np.fromfile(path, np.uint8).reshape(-1, 512)
    records[:, [39, *range(46, 64)]] = 0
    records.tofile(path)
