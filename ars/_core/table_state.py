"""The rows of a `Table`. This file is never compiled: ``table_state.pxd`` has them as C structs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(slots=True)
class Cell:
    """A rectangle under the squeeze. Its height follows from the table's area."""

    begin: float = 0.0
    width: float = 0.0


@dataclass(slots=True)
class Note:
    """What a table knows of a cap or a strip, beyond its piece. Heights are densities."""

    floor: float = 0.0  # the height of the rectangle under a cap; 0 for a strip
    thickness: float = 0.0  # of a cap
    envelope_piece: int = 0  # the first piece of the envelope that it may meet
    squeeze_piece: int = 0  # and of the squeeze
    guide: int = 0  # in note i of n: no cap or strip before this one holds the quantile at i / n


def new_cells(count: int) -> Any:
    """Return the memory for some cells. Whoever uses them keeps it alive."""
    return [Cell() for _ in range(count)]


def new_notes(count: int) -> Any:
    return [Note() for _ in range(count)]


def cells_in(block: Any) -> list[Cell]:
    cells: list[Cell] = block
    return cells


def notes_in(block: Any) -> list[Note]:
    notes: list[Note] = block
    return notes


def cell_at(cells: list[Cell], index: int) -> Cell:
    return cells[index]


def note_at(notes: list[Note], index: int) -> Note:
    return notes[index]
