"""Rows such as "moving time, 4", above a table or in a sheet of their own."""

import re
from collections.abc import Mapping
from typing import Any

from ....runtime.errors import InputError, one_of, shown
from ...options import DEFAULTS, SINGLE_VALUED, TABLE
from ..draft import Draft, is_number, number
from .cells import Row
from .context import Context
from .doubts import Answer
from .headers import joined, side_in, words_of
from .times import duration_in

SHEET = "Settings"  # the sheet that we write. Only it can give the name and the clock
_KEYS = {joined(key): key for key in (*SINGLE_VALUED, "surplus")}
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
# The key is one of the three words whose value is a word, or else all that precedes a number.
_KEY_AND_VALUE = re.compile(
    r"(?i)(?P<key>handover|objective|surplus|[^\d]+?(?=[\s:=]*-?\d))[\s:=]*(?P<value>.+)"
)
_LIKE_A_SETTING = re.compile(r"docks?|doors?|gates?|changeover|setup|moving|transfer|travel")


def is_settings(sheet: str) -> bool:
    """Return whether a sheet's name says that it holds nothing but settings."""
    return joined(sheet) == joined(SHEET)


def read_settings(rows: list[Row], sheet: str, draft: Draft, context: Context) -> list[Row]:
    """Put the settings of these rows into the draft, and return the other rows."""
    others = []
    is_our_sheet = is_settings(sheet)
    for row in rows:
        setting = (_own_setting_in(row) if is_our_sheet else None) or _setting_in(row)
        if setting is None:
            _check_is_no_setting(row, is_our_sheet and row is not rows[0], context)
            others.append(row)
        elif context.keeps_row(row):
            key, value = setting
            is_of_the_clock = key in ("zero", "minutes")
            stated = draft.stated.setdefault("clock", {}) if is_of_the_clock else draft.stated
            if stated.setdefault(key, value) != value:
                raise InputError(f"{row.place}: the {key.replace('_', ' ')} is given twice.")
    return others


def _key_and_value(row: Row) -> tuple[str, str]:
    """Return the two halves of a row, which may be one cell, as in "docks = 2". Else two blanks."""
    found = _KEY_AND_VALUE.fullmatch(" ".join(row.cells)[:200].strip())
    return (found["key"], found["value"]) if found else ("", "")


def _setting_in(row: Row) -> tuple[str, Any] | None:
    """Return the key and the value of a row that gives docks, times or an option."""
    words, text = _key_and_value(row)
    key = _KEYS.get(re.sub("(in)?(min|mins|minutes)$", "", joined(words)))
    if key is None:
        return None
    if key == "surplus":
        return key, _ANSWERS[one_of(joined(text), f"answer in {row.place.lower()}:", _ANSWERS)]
    if TABLE[key].choices:
        return key, "-".join(words_of(text))
    seconds = duration_in(text) if key.endswith("time") else None
    if seconds is not None and seconds % 60 == 0:
        return key, seconds // 60
    return key, number(text, row.place)


def _own_setting_in(row: Row) -> tuple[str, Any] | None:
    """Return the key and the value of a row that gives the name, or a part of the clock."""
    if len(row.cells) != 2:
        return None
    key, text = joined(row.cells[0]), str(row.cells[1])
    if key == "name":
        return key, text
    if key == "clockzero":
        return "zero", text
    if key == "clockminutes" and re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return "minutes", float(text)
    return None


def _check_is_no_setting(row: Row, is_among_settings: bool, context: Context) -> None:
    """Record a doubt about a row that looks like a setting, but names none that we know."""
    if _is_like_a_setting(row) or (is_among_settings and len(row.cells) > 1):
        known = ", ".join(key.replace("_", " ") for key in _KEYS.values())
        context.doubts.add(
            f"{row.place}: {shown(' '.join(row.cells))} looks like a setting, but is none of ours. "
            f"Rename or delete it. The settings are: {known}."
        )
    elif re.search(r"(?i)\b(in|are) (hours|hrs|seconds|secs|days)\b", " ".join(row.cells)):
        context.unit_in_title = " ".join(row.cells)
    elif not side_in(" ".join(row.cells)):
        context.account.leave_out_row(row.place)


def _is_like_a_setting(row: Row) -> bool:
    """Return whether a row gives a figure for docks or times, as "doors, 2" does."""
    key, value = _key_and_value(row)
    words = words_of(key)
    if len(words) > 4 or not any(map(_LIKE_A_SETTING.fullmatch, words)):
        return False
    is_pair = sum(map(bool, row.cells)) > 1 or bool(re.search("[:=]", row.cells[0]))
    return is_pair and (is_number(value) or duration_in(value) is not None)


def doubt_missing_settings(draft: Draft, given: Mapping[str, Any], context: Context) -> None:
    """Record a doubt if a table has clock times, but lacks a setting that bears on its schedule."""
    missing = draft.missing_settings(given)
    if "clock" in draft.stated and missing:
        flags = " ".join(f"--{key.replace('_', '-')} N" for key in missing)
        words = ", ".join(key.replace("_", " ") for key in missing)
        context.doubts.add(
            f"The table has clock times, beside which the paper's times of "
            f"{DEFAULTS['changeover_time']} and {DEFAULTS['moving_time']} mean nothing. It must be "
            f"given its {words}.",
            Answer(flags, "with your numbers. --settings FILE can hold them"),
        )
