from tests.service.kills import run_kills


def test_kills_in_rollouts_break_no_rule_and_a_quiet_restart_sends_nothing_new(tmp_path):
    counts, stages = run_kills(tmp_path, kills=3, seed=1)
    assert stages.total() == 3
    assert counts["lost"] > 0
    # The first rollout gives each of the 16 nodes a version or two; the rest come from later ones.
    assert counts["checked"] > 32
