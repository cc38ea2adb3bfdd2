import numpy as np
from hvsrpy import sesame as peer

from groundhum.processing.hv import sesame


def test_each_verdict_equals_hvsrpys_on_curves_that_pass_and_fail_it():
    random = np.random.default_rng(0)
    frequency_hz = np.geomspace(0.02, 50, 400)
    verdicts = []
    for _ in range(200):
        octaves = np.log2(frequency_hz / np.exp(random.uniform(np.log(0.12), np.log(8))))
        width = np.where(octaves < 0, *random.uniform(0.2, 2.5, 2))
        hv = 1 + random.uniform(0.5, 5) * np.exp(-((octaves / width) ** 2))
        log_std = random.uniform(0.2, 1.1) + random.uniform(0, 0.1) * np.tanh(octaves)
        peak, windows = hv.argmax(), random.integers(3, 60)
        f0_std_hz = random.uniform(0, 0.3) * frequency_hz[peak]
        ours = sesame.reliability(frequency_hz, log_std, peak, 40, windows)
        ours += sesame.clarity(frequency_hz, hv, log_std, peak, f0_std_hz)
        theirs = [
            *peer.reliability(40, windows, frequency_hz, hv, log_std, verbose=0),
            *peer.clarity(frequency_hz, hv, log_std, f0_std_hz, verbose=0),
        ]
        assert [test.passed for test in ours] == theirs
        verdicts.append(theirs)
    assert np.all(np.ptp(verdicts, axis=0) == 1)
