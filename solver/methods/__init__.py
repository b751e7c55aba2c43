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

_COMMON = ("method", "time_limit", "seed", "threads")
_GA = {"routing": "dbr", "repetitions": 5, "ga": GASettings(), "evaluations": None}
# The paper gives these 100 repetitions. Together they get the evaluations of the GA's five.
_BASELINE = {
    "routing": "sbr",
    "repetitions": 100,
    "iterations": GASettings().evaluations // 20,
    "evaluations": None,
}
_MIP = {"time_limit": 60.0, "formulation": "exact", "mip_solver": "highs"}

METHODS = {
    "auto": search.AUTO,
    "search": replace(
        search.AUTO,
        work=search.search,
        defaults={
            **search.AUTO.defaults,
            **dict.fromkeys(("iterations", "evaluations", "repetitions")),
        },
    ),
    "hga": Method(sequences.hga, _GA, "two sequences"),
    "mip": Method(programs.mip, _MIP | dict.fromkeys(("start", "extend", "horizon")), "MIP"),
    "ns": Method(sequences.baseline, _BASELINE, "two sequences"),
    "tnlsm": Method(sequences.baseline, _BASELINE, "two sequences"),
    "hga-plain": Method(partial(sequences.hga, plain=True), _GA, "two sequences"),
    "cpsat": Method(programs.cpsat, {"time_limit": 60.0}, "CP-SAT"),
}


def completed(options: Options) -> Options:
    """Checked, and with the method's defaults. None then means that it has no use for an option."""
    method = METHODS[one_of(options.method, "method", METHODS)]
    if options.extend and "extend" not in method.defaults:
        raise InputError("An extended model can be solved only with the method 'mip'.")
    defaults = dict(method.defaults)
    if not options.extend:
        defaults.pop("horizon", None)
    if options.evaluations is not None and "iterations" in defaults:
        options = replace(
            options, iterations=Options(evaluations=options.evaluations).checked().evaluations
        )
    if method.stops_at_bound and "iterations" in defaults and options.iterations:
        defaults.update(time_limit=None, repetitions=2)
    given = {f.name: v for f in fields(options) if (v := getattr(options, f.name)) is not None}
    for name in [name for name in given if name not in (*_COMMON, *defaults)]:
        log.warning("The option %r has no effect on this run of %s.", name, options.method)
        del given[name]
    return replace(Options(**defaults | given).checked(), threads=thread_count(options.threads))
