"""Ingest from EarthScope's ringserver across its crash. Run by a test, in a network namespace.

ringserver listens on every address, so this refuses to run where there is any but loopback.

    unshare --net python -m support.ringserver BINARY FOLDER PROTOCOL plain|tls
"""

import fcntl
import json
import socket
import struct
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pymseed import DataEncoding, MS3Record

from groundhum.config.sections.seedlink import SeedLinkSettings
from groundhum.daemon.seedlink.ingest import Ingest
from groundhum.daemon.seedlink.probe import probe
from groundhum.daemon.streams.miniseed import pack
from support.faulty_server import make_certificate
from support.packets import holds, open_buffer, packet, recording, wait_until

SEEDLINK, SEEDLINK_TLS, DATALINK = 18000, 18500, 16000
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1


def raise_loopback():
    names = [name for _, name in socket.if_nameindex()]
    if names != ["lo"]:
        sys.exit(f"not in an empty network namespace: found {names}")
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))


def listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(binary, folder):
    """Ends with SIGKILL."""
    with subprocess.Popen([binary, folder / "ring.conf"], stdout=sys.stderr) as process:
        try:
            wait_until(lambda: listening(DATALINK))
            yield
        finally:
            process.kill()


def encode(item):
    """One station sends 512-byte records, one 4096-byte records and one miniSEED 3."""
    if item.station != "XX.S2":
        return pack(item, 4096 if item.station == "XX.S1" else 512)
    header = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    header.sourceid = f"FDSN:XX_S2__{'_'.join(item.channel)}"
    header.starttime, header.samprate = item.start_ns, item.rate_hz
    return header.generate(item.samples, "i")


def feed(packets):
    write_records(data for item in packets for data in encode(item))


def write_records(records):
    """Over DataLink, each acknowledged."""
    with socket.create_connection(("127.0.0.1", DATALINK), 60) as link:
        replies = link.makefile("rb")
        for data in records:
            record = MS3Record.parse(data)
            name = f"{record.sourceid}/MSEED{'3' * (record.formatversion == 3)}"
            times = f"{record.starttime // 1000} {record.endtime // 1000}"
            command = f"WRITE {name} {times} A {len(data)}".encode()
            link.sendall(b"DL" + bytes([len(command)]) + command + data)
            status, _, size = replies.read(replies.read(3)[2]).split()
            assert status == b"OK", replies.read(int(size))


def main(binary, folder, protocol, transport):
    raise_loopback()
    folder = Path(folder)
    (folder / "ring").mkdir()
    certificate = make_certificate(folder)
    (folder / "ring.conf").write_text(
        f"RingDirectory {folder / 'ring'}\nRingSize 32M\nMaxPacketSize 4096\nResolveHostnames 0\n"
        f"ListenPort {SEEDLINK} SeedLink IPv4\nListenPort {SEEDLINK_TLS} SeedLink IPv4 TLS\n"
        f"ListenPort {DATALINK} DataLink IPv4\nWriteIP 127.0.0.1\n"
        f"TLSCertFile {certificate}\nTLSKeyFile {certificate}\n"
    )
    server = {"address": f"127.0.0.1:{SEEDLINK}", "protocol": int(protocol)}
    if transport == "tls":
        server |= {"address": f"127.0.0.1:{SEEDLINK_TLS}", "ca_file": certificate}
    settings = SeedLinkSettings(servers=[server], start="2017-06-09T22:00:00", retry_s=1)
    buffer = open_buffer(folder / "buffer")
    ingest = Ingest(settings, buffer)
    # No SeedLink request reaches the oldest record of a ring, so that one is of no station's.
    oldest = [replace(packet(0, "HHZ", 0, 1), station="XX.OTHER")]

    with running(binary, folder):
        feed(oldest + recording(0, 300))
        offer = probe(settings.servers[0])
        ingest.start()
        feed(recording(300, 600))
        wait_until(lambda: holds(buffer, 0, 600))
    wait_until(lambda: not ingest.links()[0].connected)

    with running(binary, folder):
        feed(oldest + recording(600, 900))
        wait_until(lambda: holds(buffer, 0, 900))
        ingest.stop()
        buffer.close()
        # While the daemon is down the server gets more, and a minute on disk is destroyed.
        feed(recording(900, 1200))
        next(folder.glob("buffer/*2212Z*/0")).write_bytes(b"")
        buffer = open_buffer(folder / "buffer")
        again = Ingest(settings, buffer)
        again.start()
        wait_until(lambda: holds(buffer, 0, 1200))
        again.stop()

    summary = {
        "software": offer.software,
        "protocol": offer.protocol,
        "streams": len(offer.streams),
        "samples": sum(len(item.samples) for item in buffer.packets()),
        "bad_records": ingest.links()[0].bad_records + again.links()[0].bad_records,
        "damaged_files": buffer.state().damaged_files,
    }
    print(json.dumps(summary))


if __name__ == "__main__":
    main(*sys.argv[1:])
