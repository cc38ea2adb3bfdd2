import json
import os
import shutil
import subprocess
import sys

import pytest

from support.packets import RATE
from support.reference import ROOT

BINARY = os.environ.get("RINGSERVER", "")


@pytest.mark.skipif(not BINARY, reason="set RINGSERVER to EarthScope's ringserver binary")
@pytest.mark.parametrize(("protocol", "transport"), [(3, "plain"), (4, "plain"), (4, "tls")])
def test_every_sample_arrives_unchanged_across_a_crash(tmp_path, protocol, transport):
    namespace = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    binary = os.path.realpath(shutil.which(BINARY) or BINARY)
    script = [
        sys.executable,
        "-m",
        "support.ringserver",
        binary,
        tmp_path,
        str(protocol),
        transport,
    ]
    done = subprocess.run([*namespace, *script], cwd=ROOT / "tests", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert "RingServer" in summary.pop("software")
    assert summary == {
        "protocol": protocol,
        "streams": 10,
        "samples": 9 * 1200 * RATE,
        "bad_records": 0,
        "damaged_files": 1,
    }
