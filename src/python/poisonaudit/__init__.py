"""Audits how far appended records can move an AIPW treatment-effect estimate."""

from ._audit import audit
from ._crossfit import CrossFit
from ._errors import AuditWarning, EngineError, InputError
from ._result import LearnerResult, Result

__all__ = ["AuditWarning", "CrossFit", "EngineError", "InputError", "LearnerResult", "Result", "audit"]
