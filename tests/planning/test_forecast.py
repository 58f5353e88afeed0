"""The default shots are enough where many criteria must all pass."""

import genstab as gs

NOISE = "depolarize:0.01"


def test_the_default_shots_pass_every_local_criterion():
    plan = gs.plan(gs.optimize(gs.states.chain(30), claim="inseparable"), noise=NOISE)
    runs = (gs.run(plan, noise=NOISE, seed=seed) for seed in range(4))
    assert all(gs.analyze(plan, counts).fully_inseparable for counts in runs)


def test_more_criteria_take_more_shots():
    short, long = (
        gs.plan(gs.optimize(gs.states.chain(size), claim="inseparable"), noise=NOISE).shots_needed
        for size in (14, 30)
    )
    assert short < long
