"""Every strategy with a native bound, and the problem as a strategy is handed it."""

import sparse_rankone as sr

CUTS = (None, "pairwise", "star", "full")


def strategies(case):
    """The strategies that apply to a case and differ on it. Cuts need a hierarchy."""
    cuts = CUTS if case.params.get("hierarchy") else CUTS[:1]
    found = [sr.Natural(), sr.Separable()]
    found += [family(cuts=kind) for family in (sr.RankOne, sr.RankOnePlus) for kind in cuts]
    return [*found, sr.Diagonal()]


def fits_by_each(case, **options):
    """A fit by "auto", and one by each strategy but the one that "auto" has just taken."""
    first = case.fit(relaxation="auto", **options)
    others = [each for each in strategies(case) if repr(each) != repr(first.relaxation_)]
    return [first, *(case.fit(relaxation=each, **options) for each in others)]


class _Spy(sr.Natural):
    def check(self, problem):
        self.problem = problem


def scaled_problem(case):
    return case.fit(relaxation=_Spy(), max_nodes=1).relaxation_.problem
