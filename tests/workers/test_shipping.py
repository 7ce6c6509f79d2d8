"""Which globals travel with a task."""

from diagnb._workers.shipping import reach

NEEDED, UNRELATED = 1, 2


def test_an_inner_function_brings_its_own_globals_and_not_the_outer_ones():
    found = reach(lambda: NEEDED).globals
    assert list(found.values()) == [NEEDED] != [UNRELATED]
