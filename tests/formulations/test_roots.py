"""The root of each formulation: the same on each solver, and ordered as theory says."""

import pytest
from roots import PAPERS, STRATEGIES, root


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.parametrize(("loss", "hierarchy"), PAPERS)
def test_native_and_conic_roots_agree(loss, hierarchy, name):
    conic = root(loss, hierarchy, name)
    assert root(loss, hierarchy, name, "native") == pytest.approx(conic, rel=1e-3)


@pytest.mark.parametrize(("loss", "hierarchy"), PAPERS)
def test_roots_are_ordered_as_theory_says(loss, hierarchy):
    value = {name: root(loss, hierarchy, name) for name in STRATEGIES}
    assert value["natural"] < value["separable"] < value["rank1"] < value["plus"]
    for weaker, stronger in [
        ("rank1", "rank1-pairwise"),
        ("rank1-pairwise", "rank1-full"),
        ("rank1-full", "plus-full"),
        ("plus", "plus-pairwise"),
        ("plus-pairwise", "plus-full"),
    ]:
        assert value[weaker] <= value[stronger] * (1 + 1e-5)
    assert value["facets"] == pytest.approx(value["rank1-pairwise"], rel=1e-5)


@pytest.mark.parametrize("name", ["separable", "plus"])
def test_scs_reaches_the_same_root(name):
    expected = root("squared", "strong", name)
    assert root("squared", "strong", name, "SCS") == pytest.approx(expected, rel=1e-3)
