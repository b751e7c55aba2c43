"""Every method of `solve`, declared once."""

import logging
from dataclasses import fields, replace
from functools import partial

from ...heuristics import GASettings
from ...runtime.budget import thread_count
from ...runtime.errors import InputError, one_of
from ..options import Options
from ..run import Method
from . import programs, search, sequences

log = logging.getLogger("crossdock")

_COMMON = ("method", "time_limit", "seed", "threads")  # the options that every method takes

# The further options of each method, with their defaults.
_GA = {"routing": "dbr", "repetitions": 5, "ga": GASettings(), "evaluations": None}
# The paper gives these 100 repetitions. Together they get the evaluations of the GA's five.
_BASELINE = {
    "routing": "sbr",
    "repetitions": 100,
    "iterations": GASettings().evaluations // 20,
    "evaluations": None,
}
_COUNTED = {"iterations": None, "evaluations": None, "repetitions": None}
_MIP = {
    "time_limit": 60.0,
    "formulation": "exact",
    "mip_solver": "highs",
    "start": None,
    "extend": None,
    "horizon": None,
}

METHODS = {
    "auto": search.AUTO,
    "search": replace(
        search.AUTO,
        work=search.search,
        defaults={**search.AUTO.defaults, **_COUNTED},
    ),
    "hga": Method(sequences.hga, _GA, "two sequences"),
    "mip": Method(programs.mip, _MIP, "MIP"),
    "ns": Method(sequences.baseline, _BASELINE, "two sequences"),
    "tnlsm": Method(sequences.baseline, _BASELINE, "two sequences"),
    "hga-plain": Method(partial(sequences.hga, plain=True), _GA, "two sequences"),
    "cpsat": Method(programs.cpsat, {"time_limit": 60.0}, "CP-SAT"),
}


def completed(options: Options) -> Options:
    """Return the options checked, and with the method's defaults filled in.

    An option for which the method has no use is set to None, with a warning.
    """
    method = METHODS[one_of(options.method, "method", METHODS)]
    if options.extend and "extend" not in method.defaults:
        raise InputError("An extended model can be solved only with the method 'mip'.")

    defaults = dict(method.defaults)
    if not options.extend:
        defaults.pop("horizon", None)
    if options.evaluations is not None and "iterations" in defaults:
        evaluations = Options(evaluations=options.evaluations).checked().evaluations
        options = replace(options, iterations=evaluations)
    if method.stops_at_bound and "iterations" in defaults and options.iterations:
        # A counted search is meant to repeat exactly, which a default time limit could prevent.
        defaults.update(time_limit=None, repetitions=2)

    given = {}
    for field in fields(options):
        value = getattr(options, field.name)
        if value is None:
            continue
        if field.name in _COMMON or field.name in defaults:
            given[field.name] = value
        else:
            log.warning(
                "The option %r has no effect on this run of %s.", field.name, options.method
            )
    checked = Options(**defaults | given).checked()
    return replace(checked, threads=thread_count(options.threads))
