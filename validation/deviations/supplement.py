"""An article's supplement: all that a reviewer needs to check its numbers, in one folder.

The user names only the folder, so nothing in it is replaced unless we wrote it and nobody has
edited it since. The file SHA256SUMS tells which files those are. A later run adds to the folder.
"""

import contextlib
import itertools
import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...bounds import Certificate, referee
from ...instances import Instance
from ...instances.formats import native
from ...instances.objectives import in_words
from ...runtime.delivery import deliver
from ...runtime.errors import InputError, WriteError
from ...runtime.guard import Guard
from ...runtime.output import PathLike, write_text
from ...runtime.own_files import digest_of
from ...schedules import Result, Schedule, write_result
from ...schedules.document import from_document
from ...schedules.entries import schedule_in
from .names import safe_stem

_PARTS = ("instances", "results", "certificates")
_README = "README.md"
_REFEREE = "referee.py"
_DIGESTS = "SHA256SUMS"
_INTRODUCTION = """\
# Instances, schedules and certificates

A schedule shows that a value can be reached, and a certificate that no lower one can. The program
`referee.py` checks both. It needs Python 3.10 or later and no package. It is one file, and has each
step's argument beside it, so nothing else has to be trusted.

Run these commands in this folder. Each prints the schedule's value, and says "optimal" if the
bound meets it. Its last word is the bound, or "infeasible". If anything fails, it exits with 1.

The command checks an instance's best result. Beside that lies the best result of each method, which
can be given in its place. The referee reads only a result's schedule, and none of its claims.
If an instance was drawn at random, `factors` has the arguments of `crossdock.instances.generate`.
"""


class Supplement:
    """The folder is made at once. It must be new, empty or an earlier supplement.

    Its files are known by their paths within it, such as ``results/bench-01.json``.
    """

    def __init__(self, folder: PathLike, files_in_use: Guard) -> None:
        self._folder = Path(folder)
        self._inputs = files_in_use.inputs
        self._written: set[str] = set()  # in this run, and in lower case
        try:
            self._digests = self._read_digests()
            self._refuse_other_files()
            self._sections = self._read_sections()
            for part in _PARTS:
                (self._folder / part).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write certificates to {folder}: {error.strerror}.") from None
        self._write_text(_REFEREE, Path(referee.__file__).read_text("utf-8"))
        self._write_readme()

    def add(
        self,
        instance: Instance,
        certificate: Certificate,
        best: Result | None,
        by_method: dict[str, Result],
        drawn_with: Mapping[str, Any] | None = None,
    ) -> None:
        """Add an instance. If it is there already, it keeps the better result and certificate.

        `drawn_with` holds the arguments of `generate`, for an instance that a plan has drawn.
        """
        stated = native.render(instance)
        name = next(name for name in _names_like(instance.name) if self._suits(name, stated))
        instance_file, result_file, proof_file = _files_of(name)
        self._written.update(map(str.lower, _files_of(name)))
        if not (self._folder / instance_file).exists():
            self._write_text(instance_file, stated)

        factors_file = f"factors/{name}.json"
        if drawn_with is not None and self._may_write(factors_file):
            with contextlib.suppress(OSError):  # writing the file will then say why
                (self._folder / factors_file).parent.mkdir(exist_ok=True)
            self._write_text(factors_file, json.dumps(drawn_with) + "\n")

        bound = self._keep_better_certificate(proof_file, certificate)
        best = self._keep_better_result(result_file, best)
        self._sections[name] = _section(name, instance, bound, best)
        for method, result in by_method.items():
            files = (f"results/{each}.json" for each in _names_like(f"{name}-{method}"))
            file = next(file for file in files if self._suits_a_result(file, result))
            self._keep_better_result(file, result)
        self._write_readme()

    def _keep_better_certificate(self, file: str, certificate: Certificate) -> int | None:
        """Write a certificate, unless the file proves more.

        Return the bound that the file then proves, or None if it proves that there is no schedule.
        """
        earlier = self._read_json(file)
        if earlier:
            if earlier["bound"] == "infeasible":
                return None
            if certificate.bound is not None and earlier["bound"] > certificate.bound:
                return int(earlier["bound"])
        self._write(file, certificate.write)
        return certificate.bound

    def _keep_better_result(self, file: str, result: Result | None) -> Result | None:
        """Write a result, unless the file holds a better one. Return the one that it then holds."""
        self._written.add(file.lower())
        document = self._read_json(file)
        schedule = schedule_in(document) if document else None
        earlier = from_document(document, schedule) if isinstance(schedule, Schedule) else None
        if result is None or (earlier and earlier.objective_value < result.objective_value):
            return earlier
        self._write(file, partial(write_result, result))
        return result

    def _read_digests(self) -> dict[str, str]:
        """Return the digest that each of our files had when we wrote it."""
        path = self._folder / _DIGESTS
        text = path.read_text("utf-8", "replace") if path.is_file() else ""
        return {file: digest for digest, file in re.findall(r"(?m)^(\w{64})  (.+)$", text)}

    def _refuse_other_files(self) -> None:
        """Raise `InputError` if the folder is not ours, or its README or referee was edited."""
        start = f"Cannot write certificates to {self._folder}"
        if _REFEREE not in self._digests and self._folder.is_dir() and any(self._folder.iterdir()):
            raise InputError(f"{start}: it holds other files. Give a new folder.")
        for file in (_README, _REFEREE):
            if not self._may_write(file):
                raise InputError(
                    f"{start}: its {file} has been edited. Rename that file, or give a new folder."
                )

    def _read_sections(self) -> dict[str, str]:
        """Return what the README says about each instance, by its name."""
        path = self._folder / _README
        text = path.read_text("utf-8") if path.exists() else ""
        found = re.finditer(r"(?ms)^## `(.+?)`$.*?^```$\n", text)
        return {section[1]: section[0] for section in found}

    def _read_json(self, file: str) -> Any:
        """Return the content of one of our JSON files, or None if there is no such file."""
        path = self._folder / file
        return json.loads(path.read_bytes()) if path.exists() else None

    def _may_write(self, file: str) -> bool:
        """Return whether the file is new, or else ours, unedited, and not read by this command."""
        path = self._folder / file
        if not (path.exists() or path.is_symlink()):
            return True
        return digest_of(path) == self._digests.get(file, "") and path not in self._inputs

    def _suits(self, name: str, stated: str) -> bool:
        """Return whether this name is free, or is that of the same instance from an earlier run."""
        instance_file, *others = _files_of(name)
        if self._written.intersection(map(str.lower, _files_of(name))):
            return False
        path = self._folder / instance_file
        if path.is_file():
            return path.read_bytes() == stated.encode() and all(map(self._may_write, others))
        namesakes = {other.lower() for other in self._sections}
        is_taken = any((self._folder / file).exists() for file in _files_of(name))
        return not is_taken and name.lower() not in namesakes

    def _suits_a_result(self, file: str, result: Result) -> bool:
        """Return whether this file is free, or holds this method's result on this instance."""
        best_results = {_files_of(name)[1].lower() for name in self._sections}
        if file.lower() in self._written | best_results or not self._may_write(file):
            return False
        earlier = self._read_json(file)
        own = result.instance, result.method
        return not earlier or (earlier["instance"], earlier["method"]) == own

    def _write_readme(self) -> None:
        self._write_text(_README, "\n".join([_INTRODUCTION, *self._sections.values()]))

    def _write_text(self, file: str, text: str) -> None:
        self._write(file, partial(write_text, text=text))

    def _write(self, file: str, write: Callable[[Path], object]) -> None:
        """Write a file and note its digest. It may have been edited during this very run."""

        def write_unless_edited(path: Path) -> None:
            if path == self._folder / file and not self._may_write(file):
                raise WriteError(f"Cannot write {path}: it has been edited.")
            write(path)

        self._written.add(file.lower())
        if deliver(self._folder / file, write_unless_edited) == self._folder / file:
            self._digests[file] = digest_of(self._folder / file) or ""
            lines = "".join(f"{digest}  {name}\n" for name, digest in sorted(self._digests.items()))
            deliver(self._folder / _DIGESTS, partial(write_text, text=lines))


def _files_of(name: str) -> list[str]:
    """Return an instance's file, that of its best result, and that of its certificate."""
    return [f"{part}/{name}.json" for part in _PARTS]


def _names_like(name: str) -> Iterator[str]:
    """Yield the name in a form that suits any shell and file system, and then with numbers."""
    stem = safe_stem(name)
    yield stem
    yield from (f"{stem}-{number}" for number in itertools.count(2))


def _section(name: str, instance: Instance, bound: int | None, best: Result | None) -> str:
    """Return what the README says about one instance: the claim, and the command that checks it."""
    instance_file, result_file, proof_file = _files_of(name)
    claim = f"The {in_words(instance.objective)} is at least {bound}"
    command = f"python referee.py {instance_file} {proof_file}"
    if bound is None:
        claim = "There is no schedule"
    elif best:
        claim += f", and the best result has {best.objective_value}"
        command += f" {result_file}"
    return f"## `{name}`\n\n{claim}.\n\n```sh\n{command}\n```\n"
