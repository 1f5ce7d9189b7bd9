"""Read an error's advice."""

from ars._faults.remedies import TRIED


def advice_of(error):
    """Return the note with the remedies that were tried, if there is one, or else the message."""
    notes = [note for note in getattr(error, "__notes__", ()) if note.startswith(TRIED)]
    return notes[0] if notes else str(error)
