"""A short way to write the nets of the tests."""

from reliopt.petri import PetriProblem


def net(places, transitions, rewards, **keys):
    """Transitions are (inputs, outputs, delay), perhaps with further columns."""
    rows = [
        {"transition": name, "inputs": inputs, "outputs": outputs, "delay": delay} | dict(*more)
        for name, (inputs, outputs, delay, *more) in transitions.items()
    ]
    marking = [{"place": name, "tokens": tokens} for name, tokens in places.items()]
    return PetriProblem(marking, rows, rewards=rewards, **keys)
