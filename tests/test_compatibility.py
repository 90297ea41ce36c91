"""Scripts, specs and readers of JSON that worked with a release work today."""

import pytest

from promises import RELEASED, broken, run_released, surface

# These take long, so they are run once, by the tests that also check what they answer.
ELSEWHERE = {"budget", "geothermal"}


def test_every_released_name_key_and_flag_still_takes_what_it_took():
    assert broken((RELEASED / "surface.txt").read_text("utf-8").splitlines(), surface()) == []


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        ("f(a, b=(1, 2), *, c=..., d=0)", True),
        ("f(a=1, b=(1, 2), e=None, *, d=0, c=5, g=1)", True),
        ("f(a, b=(1, 2), c=..., d=0)", True),
        ("g(a, b=(1, 2), *, c=..., d=0)", False),
        ("f(a, b=(1, 3), *, c=..., d=0)", False),
        ("f(a, e=1, b=(1, 2), *, c=..., d=0)", False),
        ("f(a, *, b=(1, 2), c=..., d=0)", False),
        ("f(a, b=(1, 2), *, c, d=0)", False),
        ("f(a, b=(1, 2), *, c=...)", False),
        ("f(a, b=(1, 2), *, c=..., d=0, e)", False),
    ],
)
def test_a_signature_may_only_widen(today, kept):
    assert (broken(["f(a, b=(1, 2), *, c=..., d=0)"], [today]) == []) == kept


@pytest.mark.parametrize("name", sorted({path.stem for path in RELEASED.glob("*.wp")} - ELSEWHERE))
def test_a_released_example_has_the_keys_and_figures_that_it_had(command, on_cuda, name):
    run_released(command, name)
