from .separable import Separable


def choose_strategy(problem, settings):
    return Separable()
