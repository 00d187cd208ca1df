"""The paper's formulations by name, and which of them a solver can tell apart."""

from sparse_rankone import Natural, RankOne, RankOneFacets, RankOnePlus, Separable

STRATEGIES = {
    "natural": Natural(),
    "separable": Separable(),
    "rank1": RankOne(),
    "rank1,r": RankOne(binary_w=False),
    "rank1,v": RankOne("pairwise"),
    "rank1,r,v": RankOne("pairwise", binary_w=False),
    "rank1,w": RankOneFacets(),
    "rank1+": RankOnePlus(),
    "rank1+,r": RankOnePlus(binary_w=False),
    "rank1+,v": RankOnePlus("pairwise"),
    "rank1+,r,v": RankOnePlus("pairwise", binary_w=False),
    "rank1+,full": RankOnePlus("full"),  # not in the paper; it serves to find the optimum
}
AT_ROOT = ("natural", "separable", "rank1", "rank1,v", "rank1,w", "rank1+", "rank1+,v")
IN_TREE = tuple(name for name in STRATEGIES if name not in ("natural", "rank1+,full"))
SOLVERS = ("native", "CLARABEL", "SCS", "MOSEK")  # SCIP and Gurobi have no exponential cones


def stand_in(name: str, solver: str) -> str:
    """The variant that is run for `name`, because `solver` does the same work for both."""
    if solver == "native" and name == "rank1,w":
        return "rank1,v"
    if solver != "MOSEK":  # the package's own tree never branches on w
        return ",".join(part for part in name.split(",") if part != "r")
    return name


def distinct(names: tuple[str, ...], solver: str) -> dict[str, list[str]]:
    """Each variant that has to be run, with all of `names` that it stands for."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(stand_in(name, solver), []).append(name)
    return groups
