from groundhum.daemon.live.window_closing import WindowCloser


def test_it_follows_the_slowest_channel():
    frontier = WindowCloser(wait_s=30)
    assert frontier.advance([None, None, None], None, 0) is None
    assert frontier.advance([100, 90, 95], 95, 1) == 90
    assert frontier.advance([110, 104, 95], 104, 2) == 95


def test_a_silent_channel_is_waited_for_once_and_again_after_it_has_caught_up():
    frontier = WindowCloser(wait_s=30)
    closed = [frontier.advance([t, t, 100], t, t) for t in range(100, 150, 10)]
    assert closed == [100, 100, 100, 100, 140]
    assert frontier.advance([150, 150, 110], 150, 150) == 150
    assert frontier.advance([160, 160, 155], 160, 160) == 155


def test_a_channel_that_never_sent_is_waited_for_only_at_first():
    frontier = WindowCloser(wait_s=30)
    assert frontier.advance([100, 100, None], 100, 0) is None
    assert frontier.advance([130, 128, None], 128, 30) == 128


def test_the_last_windows_close_when_a_recording_ends():
    frontier = WindowCloser(wait_s=30)
    assert frontier.advance([100, 100, 80], 100, 0) == 80
    assert frontier.advance([100, 100, 80], 100, 29) == 80
    assert frontier.advance([100, 100, 80], 100, 30) == 100


def test_one_channel_ahead_does_not_move_it_and_a_restart_waits_for_nobody():
    assert WindowCloser(30, reach_ns=100).advance([9000, 100, None, 20], 100, 0) == 100


def test_it_goes_back_only_with_the_arrays_own_time():
    frontier = WindowCloser(30, reach_ns=9000)
    assert frontier.advance([9000, 9000, 50], 9000, 0) == 9000
    assert frontier.advance([100, 100, 100], 100, 1) == 100
