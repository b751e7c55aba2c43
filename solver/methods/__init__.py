"""Every method of `solve`, declared once."""

import logging
from dataclasses import fields, replace
from functools import partial

from ...heuristics import GASettings
from ...runtime.budget import thread_count
from ...runtime.errors import InputError, one_of
from ..options import Options
from ..run import Method
from . import programs, search, search_kernels, sequences

log = logging.getLogger("crossdock")

_COMMON = ("method", "time_limit", "seed", "threads")
_SEARCH = {"time_limit": 10.0, "start": None}
_GA = {"routing": "dbr", "repetitions": 5, "ga": GASettings()}
# The paper gives these 100 repetitions. Together they get the evaluations of the GA's five.
_BASELINE = {"routing": "sbr", "repetitions": 100, "iterations": GASettings().evaluations // 20}
_MIP = {"time_limit": 60.0, "formulation": "exact", "mip_solver": "highs"}

# Named one by one, so that a new option is refused until a method is known to obey it.
_ALL = ("mixed_docks", "handover", "objective", "arrival", "deadline", "due", "weight", "handling")

METHODS = {
    "auto": Method(search.auto, _SEARCH, _ALL, search_kernels.for_proofs, stops_at_bound=True),
    "search": Method(
        search.search,
        _SEARCH | dict.fromkeys(("iterations", "repetitions")),
        _ALL,
        search_kernels.for_search,
        stops_at_bound=True,
    ),
    "hga": Method(sequences.hga, _GA, _ALL, sequences.kernels("hga")),
    "mip": Method(
        programs.mip,
        _MIP | dict.fromkeys(("start", "extend", "horizon")),
        (*_ALL, "an extended model"),
        search_kernels.for_proofs,
    ),
    "ns": Method(sequences.baseline, _BASELINE, _ALL, sequences.kernels("ns")),
    "tnlsm": Method(sequences.baseline, _BASELINE, _ALL, sequences.kernels("tnlsm")),
    "hga-plain": Method(partial(sequences.hga, plain=True), _GA, _ALL, sequences.kernels("hga")),
    "cpsat": Method(programs.cpsat, {"time_limit": 60.0}, _ALL),
}


def completed(options: Options) -> Options:
    """Checked, and with the method's defaults. None then means that it has no use for an option."""
    method = METHODS[one_of(options.method, "method", METHODS)]
    if options.extend and (problem := "an extended model") not in method.handles:
        able = " or ".join(repr(name) for name, m in METHODS.items() if problem in m.handles)
        raise InputError(f"{problem.capitalize()} can be solved only with the method {able}.")
    defaults = dict(method.defaults)
    if not options.extend:
        defaults.pop("horizon", None)
    if method.stops_at_bound and "iterations" in defaults and options.iterations:
        defaults.update(time_limit=None, repetitions=2)
    given = {f.name: v for f in fields(options) if (v := getattr(options, f.name)) is not None}
    for name in [name for name in given if name not in (*_COMMON, *defaults)]:
        log.warning("The option %r has no effect on this run of %s.", name, options.method)
        del given[name]
    return replace(Options(**defaults | given).checked(), threads=thread_count(options.threads))
