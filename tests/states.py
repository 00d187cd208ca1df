"""The states of a node and of a stop flag, for tests that call the layers directly."""

from sparse_rankone.kernels.rules import FREE, IN


def agree(supports, state):
    return ((supports == (state == IN)) | (state == FREE)).all(axis=1)


class StopAfter:
    """A flag that is set once it has been read so often."""

    def __init__(self, looks):
        self.left = looks

    def __getitem__(self, _):
        self.left -= 1
        return self.left < 0
