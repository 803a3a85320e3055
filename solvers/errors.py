"""Errors that reach the user, and the signals that engines catch."""


class RatecheckError(Exception):
    """Bad input. The message names the cause, so the command line prints no traceback."""


class MethodError(RatecheckError):
    """A method or metric misbehaved. The message points to its line."""


class Unsupported(Exception):
    """An engine cannot express this claim, and steps aside with the reason."""


class OutsideClass(Exception):
    """An instance or a run breaks one of the claim's assumptions."""


class NotAMinimiser(OutsideClass):
    """The point that is taken for x* does not solve the problem."""


class OutsideDomain(ValueError):
    """The objective was asked for at a point outside the constraint set, where it is infinite."""


class Undecided(Exception):
    """Ball arithmetic cannot tell which way a comparison goes."""
