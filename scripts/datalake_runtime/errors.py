"""Errors that the user can fix, and the formatting of Spark's errors."""

import difflib
import re
from collections.abc import Callable, Iterable
from itertools import islice

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException

from .jvm import Java

# The start of a Java stack trace, or of the query plan that follows an analysis error.
_TRACE_START = re.compile(r"\n\tat |\n+JVM stacktrace:|;\n(?=['!]?[A-Z])")
_EXECUTOR_LAKE_ERROR = re.compile(r"^datalake_runtime\.errors\.LakeError: (.*)", re.MULTILINE | re.DOTALL)
# ANSI mode cannot be turned off, so Spark's advice to do that is removed.
_BOILERPLATE = re.compile(r' ?If necessary set "?spark\.sql\.ansi\.enabled.*| SQLSTATE: \w+|\[USER_RAISED_EXCEPTION\] ')
_FILE_READ_ERROR = re.compile(r"\[FAILED_READ_FILE\S*\] (Encountered error while reading file .*)", re.DOTALL)
_NULL_FALLBACK = re.compile(r"try_|get\(\)")
_TRY_ADVICE = re.compile(r" Use [`']try_.*", re.DOTALL)
_TRY_ARITHMETIC = "try_add, try_subtract, try_multiply, try_sum or try_cast"
_TRY_FUNCTIONS = {
    "ARITHMETIC_OVERFLOW": _TRY_ARITHMETIC,
    "NUMERIC_VALUE_OUT_OF_RANGE": _TRY_ARITHMETIC,
    "DATETIME_FIELD_OUT_OF_BOUNDS": "try_make_timestamp or try_to_date",
}
"""By error condition, for the messages in which Spark names no alternative."""
_OPERATIONS = {
    "negateExact": "A negation or `abs`",
    "dateAddMonths": "`add_months` or a date plus an interval",
    "Decimal.$percent": "`%`, `mod`, `pmod` or `try_mod` of decimals",
    "Decimal.quot": "`div` of decimals",
}
"""By a method in the stack trace, for the errors to which Spark attaches no expression."""
_INSPECTED_FRAME_COUNT = 12
# A column reference in the query that maps the files of an incremental source to partitions.
_GENERATED_REFERENCE = re.compile(r"\b_source\.`([^`]+)`")

error_refiners: dict[str, Callable[[str], str]] = {}
"""By a source's URI: a function that adds details to Spark's message, which are too costly to track in advance."""


class LakeError(Exception):
    """An error that the user can fix. Its message gives the location, the cause and the fix."""


def format_error(error: BaseException) -> str:
    """Returns the cause of `error`, without the stack traces and query plans in which Spark wraps it."""
    if isinstance(error, LakeError):
        return str(error)
    if not isinstance(error, Py4JJavaError | PySparkException):
        return f"{type(error).__name__}: {error}"
    causes = _get_java_causes(error)
    message = _format_java_causes(causes) if causes else _strip_trace(str(error))
    for refine in list(error_refiners.values()):
        message = refine(message)
    return message


def is_user_error(error: BaseException) -> bool:
    """Returns true if `format_error` says all that is needed, so that a stack trace would add nothing."""
    return (
        isinstance(error, LakeError)
        or is_raised_by_query(error)
        or any(map(_is_data_exception, _get_java_causes(error)))
    )


def is_raised_by_query(error: BaseException) -> bool:
    """Returns true if the root cause of `error` is a `raise_error` expression."""
    causes = _get_java_causes(error)
    return bool(causes) and _get_condition(causes[-1]) == "USER_RAISED_EXCEPTION"


def suggest_name(name: str, candidates: Iterable[str]) -> str:
    names = sorted(candidates)
    if closest := difflib.get_close_matches(name, names, n=1):
        return f'Did you mean "{closest[0]}"?'
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def _get_java_causes(error: BaseException) -> list[Java]:
    """Returns the chain of Java exceptions behind `error`, outermost first."""
    cause = error.java_exception if isinstance(error, Py4JJavaError) else getattr(error, "_origin", None)
    causes = []
    while cause is not None:
        causes.append(cause)
        cause = cause.getCause()
    return causes


def _format_java_causes(causes: list[Java]) -> str:
    """Formats the root cause, after the innermost wrapper that names a file."""
    # An ANSI error may wrap the exception of a Java parser, which says less.
    root = next((cause for cause in causes if _is_data_exception(cause)), causes[-1])
    message = root.getMessage() or root.toString()
    wrappers = (_FILE_READ_ERROR.match(cause.getMessage() or "") for cause in causes[: causes.index(root)])
    files = [_strip_trace(match[1]) for match in wrappers if match]
    if _is_data_exception(root):
        message = _format_data_exception(root)
    elif operation := _find_operation(root):
        message = f"{operation} failed: {message}"
    return " ".join([*files[-1:], _strip_trace(message)])


def _find_operation(error: Java) -> str | None:
    """Returns the SQL operation that raised an arithmetic error, if its stack trace identifies one."""
    if not error.getClass().getName().endswith("ArithmeticException"):
        return None
    frames = " ".join(frame.toString() for frame in islice(error.getStackTrace(), _INSPECTED_FRAME_COUNT))
    return next((operation for method, operation in _OPERATIONS.items() if method in frames), None)


def _format_data_exception(error: Java) -> str:
    """Gives the failed expression, the cause, and the function that returns null instead."""
    message = _strip_trace(re.split(r"\n== (?:SQL|DataFrame)", error.getMessage(), maxsplit=1)[0])
    condition, contexts = _get_condition(error), list(error.getQueryContext())
    fragment = _GENERATED_REFERENCE.sub(r"\1", " ".join(contexts[0].fragment().split())) if contexts else ""
    if not fragment and (operation := _find_operation(error)):
        return f"{operation} failed: {_TRY_ADVICE.sub('', message)}"
    if fragment.lower().startswith("pmod"):
        # try_mod has another result for a negative operand.
        message = _TRY_ADVICE.sub("", message)
    if condition in _TRY_FUNCTIONS and not _NULL_FALLBACK.search(message):
        message += f" Use a wider type or a valid value, or {_TRY_FUNCTIONS[condition]} to return NULL instead."
    # Spark attaches no query context to these conditions.
    parameters = error.getMessageParameters()
    if condition == "BINARY_ARITHMETIC_OVERFLOW":
        operands = (parameters[name].removesuffix("S") for name in ("value1", "symbol", "value2"))
        return f"`{' '.join(operands)}` of tinyint or smallint failed: {message}"
    if condition == "CANNOT_PARSE_TIMESTAMP" and "try_to_date" in message:
        return f"`to_date` failed: {message}"
    if condition == "CAST_OVERFLOW":
        return f"`cast({parameters['value']} as {parameters['targetType'].strip('"').lower()})` failed: {message}"
    if not contexts:
        return message
    if contexts[0].contextType().toString() == "DataFrame":
        call_site = contexts[0].callSite()
        return message if "datalake_runtime" in call_site else f"`{fragment}` at {call_site} failed: {message}"
    if fragment:
        return f"`{fragment}` failed: {message}"
    # The addition that Spark generates for a sum has no position in the query.
    return f"`sum` failed: {message.replace('try_add', 'try_sum')}" if "try_add" in message else message


def _is_data_exception(error: Java) -> bool:
    """SQLSTATE class 22 has the errors that a value causes: overflow, invalid cast, division by zero and others."""
    return bool(_get_condition(error)) and (error.getSqlState() or "").startswith("22")


def _get_condition(error: Java) -> str:
    """Returns Spark's error condition without its subclass, or an empty string for any other exception."""
    return (error.getCondition() or "").partition(".")[0] if "getCondition" in dir(error) else ""


def _strip_trace(message: str) -> str:
    if match := _EXECUTOR_LAKE_ERROR.search(message):
        message = match[1]
    return _BOILERPLATE.sub("", _TRACE_START.split(message, maxsplit=1)[0]).strip()
