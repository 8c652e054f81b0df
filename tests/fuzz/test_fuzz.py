import pytest

from tests.fuzz.targets import TARGETS, run


@pytest.mark.parametrize("target", TARGETS)
def test_a_short_seeded_pass(target):
    for seed in range(200):
        run(target, seed)
