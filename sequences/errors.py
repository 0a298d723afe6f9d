"""The ways in which a procedure is cut short."""


class Spoiled(Exception):
    """The gas in the rig can no longer be trusted, but the point can be tried again."""


class Failure(Exception):
    """Going on would risk a gauge or a wrong number. The rig is made safe and the run can be resumed."""


class Forbidden(Failure):
    """An interlock refused a move. Nothing was sent."""


class Interrupted(Exception):
    """Someone asked for the run to stop."""
