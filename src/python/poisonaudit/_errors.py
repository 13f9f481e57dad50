"""What an audit raises."""


class InputError(ValueError):
    """The data, the arguments or the learner cannot be used. The message lists each problem and its fix."""


class EngineError(RuntimeError):
    """The engine could not run, or failed for a reason other than its input."""


class AuditWarning(UserWarning):
    """Something that an audit dropped, assumed or left out."""
