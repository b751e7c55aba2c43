"""Small tables for the reader's tests, and reading them with flags as a user pastes them."""

import io
import shlex
import tempfile
from pathlib import Path

import openpyxl

from crossdock.instances import read

from support.files import workbook

TRUCKS = ["in,Ash", "in,Elm", "out,Bonn", "out,Graz"]
LOADS = ["12,30", "40,9", "22,4", "30,35"]
TIMES = dict.fromkeys(("receiving_docks", "shipping_docks", "changeover_time", "moving_time"), 1)


def table(header="", *cells, trucks=TRUCKS):
    """Four trucks with tea and rice, and further columns."""
    rows = zip(trucks, *([cells] if header else []), LOADS, strict=True)
    head = ",".join(filter(None, ["direction,truck", header, "tea,rice"]))
    return "\n".join([head, *(",".join(map(str, row)) for row in rows)]) + "\n"


def long_table(header="", *cells):
    """The same with a row for each truck and product. A truck's further cells are repeated."""
    rows = [f"direction,truck,product,quantity,{header}"]
    for truck, load, cell in zip(TRUCKS, LOADS, cells or [""] * 4, strict=True):
        lots = zip(("tea", "rice"), load.split(","), strict=True)
        rows += [f"{truck},{product},{units},{cell}" for product, units in lots]
    return "\n".join(rows) + "\n"


def load(content, flags="", **options):
    content = content.encode() if isinstance(content, str) else content
    with tempfile.TemporaryDirectory() as folder:
        if flags:
            options["settings"] = Path(folder, "flags.txt")
            options["settings"].write_text(flags, "utf-8")
        return read(content, **TIMES | options)


def offered(message):
    """The answers that a refusal offers, each as its words."""
    lines = [line for line in str(message).splitlines() if line.startswith("    --")]
    return [shlex.split(line, comments=True) for line in lines]


def option(instance, name):
    times = {**instance.inbound_times, **instance.outbound_times}
    trucks = instance.inbound_trucks + instance.outbound_trucks
    return [times.get(truck, {}).get(name) for truck in trucks]


def joined(*columns):
    return [",".join(map(str, cells)) for cells in zip(*columns, strict=True)]


def edited(content, edit):
    book, data = openpyxl.load_workbook(io.BytesIO(workbook(content))), io.BytesIO()
    book.remove(book.worksheets[0])
    edit(book.worksheets[0])
    book.save(data)
    return data.getvalue()
