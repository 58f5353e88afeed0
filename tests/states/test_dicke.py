import math

import numpy as np
import pytest

import genstab as gs


@pytest.mark.parametrize(("size", "ones"), [(2, 1), (4, 2), (5, 1), (5, 3), (7, 3), (8, 4), (6, 5)])
def test_each_string_with_that_many_ones_has_the_same_amplitude(size, ones):
    wanted = (np.bitwise_count(np.arange(2**size)) == ones) / math.sqrt(math.comb(size, ones))
    assert abs(np.vdot(wanted, gs.states.dicke(size, ones).vector())) == pytest.approx(1)


def test_alpha_at_half_filling_is_the_published_one():
    # Tóth, quant-ph/0511237: n/(2(n − 1)).
    assert gs.alpha(gs.states.dicke(8, 4)).upper == pytest.approx(4 / 7)


def test_it_is_saved_and_read(tmp_path):
    gs.io.save(state := gs.states.dicke(5, 2), tmp_path / "state.json")
    assert np.allclose(gs.io.load(tmp_path / "state.json").vector(), state.vector())


@pytest.mark.parametrize("arguments", [(4, 0), (4, 4), (4, 1.5), (1, 1), (4000, 2000)])
def test_bad_sizes_are_refused(arguments):
    with pytest.raises(gs.GenstabError):
        gs.states.dicke(*arguments)
