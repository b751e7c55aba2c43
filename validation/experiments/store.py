"""The folder in which `bench` keeps its finished runs.

Each is an ordinary result file, named KEY-DIGEST.json. The key is the job's, and covers all that is
known before the run. The files that a user's code turned out to use are listed in the result, under
"depends_on", and the digest is of that list. So a run that has gone stale is never reused, and
never replaced either.

The instances that a plan draws are kept in the folder `instances`, and the arguments that drew them
in `factors`. Those files end in a digest of their content, so that no plan replaces another's.
"""

import contextlib
import functools
import hashlib
import json
import logging
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...instances import Instance
from ...instances.formats import native
from ...runtime import guard
from ...runtime.delivery import deliver
from ...runtime.dependencies import current_digest, protect
from ...runtime.errors import InputError
from ...runtime.output import check_writable, write_text
from ...runtime.userfile import from_working_folder
from ...schedules import Result, read_result
from ...schedules.document import read_document, to_document
from ...schedules.variants import undeclared_violations
from ..deviations.names import safe_stem
from .jobs import Dependencies, Job

log = logging.getLogger("crossdock")


class Store:
    """The stored runs as they are when it is opened, and a way to add to them.

    Attributes
    ----------
    unused
        The files of the runs that no job has asked for, or that have gone stale.
    """

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {folder} for the runs: {error.strerror}.") from None
        check_writable(folder / "run.json", [".json"])
        self._folder = folder
        self._by_key: dict[str, list[Path]] = defaultdict(list)
        for path in sorted(folder.glob("[!.]*.json")):
            self._by_key[path.stem.partition("-")[0]].append(path)
        self.unused = {path for paths in self._by_key.values() for path in paths}

    def get(self, job: Job) -> Result | None:
        """Return the job's stored result, if all that made it is unchanged."""
        for path in self._by_key.get(job.key, ()):
            stored = _read_run(path, job)
            guard.release(path)  # a damaged run may be replaced
            if stored is None:
                log.warning("%s is damaged, so its run is repeated.", path)
                self.unused.discard(path)
                continue
            result, dependencies = stored
            if _are_unchanged(dependencies):
                self.unused.discard(path)
                _protect(dependencies)
                return replace(result, instance=job.instance.name)
        return None

    def keep_drawn(self, instance: Instance, arguments: Mapping[str, Any]) -> None:
        """Keep a drawn instance and its factors, unless they are kept already."""
        texts = {"instances": native.render(instance), "factors": json.dumps(arguments) + "\n"}
        digest = hashlib.sha256("".join(texts.values()).encode()).hexdigest()[:8]
        for part, text in texts.items():
            path = self._folder / part / f"{safe_stem(instance.name)}-{digest}.json"
            if not path.exists():
                with contextlib.suppress(OSError):  # writing the file will then say why
                    path.parent.mkdir(exist_ok=True)
                deliver(path, functools.partial(write_text, text=text))

    def put(self, job: Job, result: Result, dependencies: Dependencies) -> None:
        """Store a run. Its paths start from the working folder, so that a project can be moved."""
        _protect(dependencies)
        listed = {from_working_folder(name): digest for name, digest in dependencies.items()}
        digest = hashlib.sha256(json.dumps(listed, sort_keys=True).encode()).hexdigest()[:8]
        text = json.dumps(to_document(result) | {"depends_on": listed}) + "\n"
        deliver(self._folder / f"{job.key}-{digest}.json", functools.partial(write_text, text=text))


def _read_run(path: Path, job: Job) -> tuple[Result, Dependencies] | None:
    """Return a stored result, checked, with its dependencies. Return None if it is damaged."""
    try:
        document, _ = read_document(path)
        result = read_result(path)
    except InputError:
        return None
    dependencies = document.get("depends_on")
    if not isinstance(dependencies, dict) or undeclared_violations(job.instance, result):
        return None
    return result, dependencies


def _protect(dependencies: Dependencies) -> None:
    """Keep this command's outputs from replacing a file that a worker has read."""
    for name in filter(os.path.isfile, dependencies):
        protect(name)


def _are_unchanged(dependencies: Dependencies) -> bool:
    """Return whether each dependency still has the digest that it had in the run."""
    return all(current_digest(name) == digest for name, digest in dependencies.items())
