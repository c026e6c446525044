from tests.service.kills import run_kills


def test_kills_in_rollouts_break_no_rule_and_a_quiet_restart_sends_nothing_new(tmp_path):
    counts, stages = run_kills(tmp_path, kills=3, seed=1)
    assert stages.total() == 3
    assert counts["lost"] > 0
    # One check follows the joining. How many the killed rollouts add depends on timing.
    assert counts["checked_since_joining"] > 1
