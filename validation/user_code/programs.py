"""A heuristic that is a program of its own, in any language, and answers in lines of JSON.

The DIMACS challenge on vehicle routing ran its entrants in this way.
"""

import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...instances import Instance
from ...instances.decoding import parse_json
from ...instances.options import SINGLE_VALUED
from ...instances.writing import write_with_warnings
from ...runtime import dependencies
from ...runtime.errors import InputError, one_of, shown
from ...runtime.process import Worker, WorkerError
from ...runtime.programs import MOST_BYTES, MOST_OBJECTS, Watched, watch
from ...runtime.userfile import from_working_folder
from .answers import HeuristicError, LoadingError, NoAnswerInTimeError, plain
from .trial import GRACE_SECONDS, Call, Report, Terms

# For each format, the ending of the instance's file, and the layout that `write` is given.
FORMATS = {
    "json": (".json", "long"),
    "csv": (".csv", "long"),
    "wide-csv": (".csv", "wide"),
    "tsv": (".tsv", "long"),
    "xlsx": (".xlsx", "long"),
    "txt": (".txt", "long"),
    "cota": (".txt", "cota"),
    "dat": (".dat", "long"),
}
_OUR_PLACEHOLDERS = ("instance", "seed", "seconds", *SINGLE_VALUED)
# A name in braces, but not a shell's ${NAME}. Double braces stand for the braces themselves.
_PLACEHOLDER = re.compile(r"\{\{(?P<literal>\w+)\}\}|(?<!\$)\{(?P<name>[A-Za-z_]\w*)\}")
_CODE_ENDINGS = {
    *(".py", ".jl", ".r", ".m", ".js", ".mjs", ".rb", ".pl", ".lua", ".sh", ".mod", ".mzn"),
    *(".jar", ".class", ".so", ".dylib", ".dll", ".exe"),
}
_CLEANING_SECONDS = 30.0  # on top of the limit, to end the program and send what it printed


def refuse_evaluations(evaluations: object) -> None:
    """Refuse a limit on a program's evaluations, as we cannot count those."""
    if evaluations is not None:
        raise InputError("A program cannot stop at a number of evaluations. Give a time limit.")


@dataclass(frozen=True)
class Program:
    """A command that has been checked.

    Attributes
    ----------
    words
        The command, with its placeholders.
    folder
        The working folder in which it runs.
    parameters
        The values of the user's own placeholders.
    """

    words: tuple[str, ...]
    format: str
    folder: Path
    parameters: Mapping[str, object] = field(default_factory=dict)

    def __str__(self) -> str:
        """Return the command without its placeholders, as a name for tables."""
        fixed = [word for word in self.words[1:] if not _names_in(word)]
        name = " ".join([Path(self.words[0]).name, *fixed])
        return " ".join(name.split())[:60]

    def identity(self) -> list[object]:
        """Return all that a run is known to depend on, apart from the content of files."""
        places = [from_working_folder(str(path)) for path in (self.folder, self.executable())]
        return [self.words, self.format, dict(self.parameters), *places]

    def executable(self) -> Path:
        """Return the file that the first word names."""
        first = self.words[0]
        found = shutil.which(self.folder / first if os.sep in first else first)
        if found is None:
            hint = ""
            if os.path.isfile(self.folder / first):  # noqa: PTH113 - as in `files`
                hint = f" Make it executable and write ./{Path(first)}, or name its interpreter."
            raise InputError(f"There is no program {shown(first)} to run.{hint}")
        return Path(found).absolute()

    def files(self) -> set[Path]:
        """Return the files that the command names, and the code that lies near them.

        We cannot see what another program opens. So we take the files in any folder that it names,
        and the scripts, libraries and programs beside a named file and one folder further down.
        """
        pieces = {piece for word in self.words for piece in (word, *re.split(r"[\s=:;'\"]", word))}
        files = {self.executable()}
        for path in (self.folder / piece for piece in pieces if piece):
            if os.path.isfile(path):  # noqa: PTH113 - Path's own test raises on a long name
                files.add(path)
                # An installed program, such as an interpreter, lies beside unrelated ones.
                if path.is_relative_to(self.folder) or path != self.executable():
                    files.update(_code_in(path.parent))
            elif os.path.isdir(path):  # noqa: PTH112
                files.update(_code_in(path))
        return files


def program_of(
    command: str,
    file_format: str = "json",
    folder: Path | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Program:
    """Check a command line, which is split as a shell would split it, and return the program."""
    try:
        words = tuple(shlex.split(command))
    except (ValueError, AttributeError) as error:
        raise InputError(f"The program {shown(command)} is no command line: {error}.") from None
    if not words:
        raise InputError("The program's command line is empty.")
    parameters = dict(parameters or {})
    used = [name for word in words for name in _names_in(word)]
    for name in used:
        if name not in (*_OUR_PLACEHOLDERS, *parameters):
            raise InputError(
                f"The program's {{{name}}} stands for nothing. There are "
                f"{', '.join((*_OUR_PLACEHOLDERS, *parameters))}. For the text itself, write "
                f"{{{{{name}}}}}."
            )
    for name in parameters:
        if name in _OUR_PLACEHOLDERS:
            raise InputError(f"The parameter {name!r} has the name of a placeholder of ours.")
        if name not in used:
            raise InputError(f"The program gets no parameter {name!r}: write {{{name}}} in it.")

    file_format = one_of(file_format, "program format", FORMATS)
    program = Program(words, file_format, (folder or Path()).absolute(), parameters)
    for path in program.files():
        dependencies.protect(str(path))
    return program


def _names_in(word: str) -> list[str]:
    """Return the names of a word's placeholders."""
    return [match["name"] for match in _PLACEHOLDER.finditer(word) if match["name"]]


def _code_in(folder: Path) -> Iterator[Path]:
    """Yield the scripts, libraries and programs in a folder, and in those directly within it."""
    for path in (*folder.glob("[!.]*"), *folder.glob("[!.]*/[!.]*")):
        is_program = not path.suffix and os.access(path, os.X_OK)
        if (is_program or path.suffix.lower() in _CODE_ENDINGS) and path.is_file():
            yield path


class ProgramCaller:
    """Runs a program again and again. A process of ours stands between, and ends its children."""

    def __init__(self, program: Program) -> None:
        self.name = str(program)
        self.parameters = dict(program.parameters)
        self._program = program
        self._worker: Worker | None = None
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        for path in map(str, sorted(program.files())):
            dependencies.note(dependencies.Use(path, dependencies.current_digest(path)))

    def call(self, instance: Instance, stream: np.random.SeedSequence, terms: Terms) -> Call:
        """Run the program once, and return its answers. Raise `HeuristicError` if it has failed."""
        refuse_evaluations(terms.evaluations)
        seconds = min(terms.seconds, 1e9)  # a timeout must be finite
        values = {
            "instance": self._file_of(instance),
            "seed": stream.generate_state(1)[0] % 2**31,  # it fits any language's integers
            "seconds": f"{seconds:.10g}",
            **{name: getattr(instance, name) for name in SINGLE_VALUED},
            **self._program.parameters,
        }

        def filled_in(match: re.Match[str]) -> str:
            return str(values[match["name"]]) if match["name"] else f"{{{match['literal']}}}"

        words = [_PLACEHOLDER.sub(filled_in, word) for word in self._program.words]
        return _call_of(self._watch(words, seconds + GRACE_SECONDS), seconds)

    def close(self) -> None:
        """End our process, and remove the instance's file."""
        if self._worker:
            self._worker.close()
        self._folder.cleanup()

    def _file_of(self, instance: Instance) -> Path:
        """Write the instance anew, as the last run may have changed its file. Return the path."""
        ending, layout = FORMATS[self._program.format]
        path = Path(self._folder.name, f"instance{ending}")
        path.unlink(missing_ok=True)
        try:
            write_with_warnings(instance, path, layout, lossy=False)
        except InputError as error:
            reason = str(error).replace(str(path), "It").partition(" Write .json")[0]
            raise HeuristicError(
                f"The program format {self._program.format} cannot hold the instance. {reason}"
            ) from None
        return path

    def _watch(self, words: list[str], seconds: float) -> Watched:
        """Run the command from our other process, which is started if there is none."""
        if self._worker is None or self._worker.status is not None:
            self._worker = Worker()
        folder = str(self._program.folder)
        patience = seconds + _CLEANING_SECONDS
        try:
            return self._worker.call(watch, words, folder, seconds, seconds=patience)
        except OSError as error:
            raise LoadingError(f"It could not be started: {error.strerror}.") from None
        except WorkerError as error:
            self._worker.close()
            raise HeuristicError(str(error)) from None


def _call_of(watched: Watched, limit: float) -> Call:
    """Return a program's answers. Raise `HeuristicError` for a crash, a flood or no answer."""
    printed = " / ".join(filter(None, map(str.strip, watched.tail.splitlines())))
    log = f" Its output ends: {printed}" if printed else " It printed nothing."
    if watched.has_flooded:
        raise HeuristicError(
            f"It printed over {MOST_OBJECTS:,} answers or {MOST_BYTES // 10**6} MB of them. Print "
            f"only those that are better.{log}"
        )
    if watched.status:
        how = (
            f"by signal {-watched.status}"
            if watched.status < 0
            else f"with status {watched.status}"
        )
        raise HeuristicError(f"It ended {how}.{log}")
    if not watched.objects and watched.status is None:
        raise NoAnswerInTimeError(f"It gave no answer within the limit of {limit:g} s.{log}")
    if not watched.objects:
        hint = " An answer is one JSON object on one line." if "{" in printed else ""
        raise HeuristicError(f"It gave no answer.{hint}{log}")

    reports = []
    for number, (line, seconds) in enumerate(watched.objects, 1):
        try:
            answer = plain(parse_json(line.decode("utf-8", "replace")))
        except (InputError, HeuristicError) as error:
            raise HeuristicError(f"Its answer {number} cannot be read. {error}{log}") from None
        reports.append(Report(min(seconds, limit), 0, answer))
    return Call(reports, min(watched.seconds, limit), 0, best_stands=True, log=log)
