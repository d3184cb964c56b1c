"""What was dropped, filled or guessed on the way to a result, and how to say it in few lines."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

from skdfm.utils._listing import first_few

_MOST_SUBJECTS = 4


@dataclass(frozen=True)
class Note:
    """One thing to tell the user. Public results hold only its text."""

    text: str
    _: KW_ONLY
    #: Whether values may have been changed. A function that has no list of notes then warns.
    loud: bool = False
    #: Whether the values may still be wrong, which makes it one of a panel's warnings.
    is_doubt: bool = False
    #: Notes that share a topic fold into the line "topic: subject, subject".
    topic: str = ""
    subject: str = ""


def doubt(text: str) -> Note:
    """A note on what may make a forecast wrong."""
    return Note(text, loud=True, is_doubt=True)


def texts_of(notes: Iterable[Note], *, doubts: bool) -> list[str]:
    """The texts of the doubts, or else of all the other notes."""
    return [note.text for note in notes if note.is_doubt == doubts]


def fold(notes: Sequence[Note]) -> list[str]:
    """The notes in their order, with those that share a topic as one line."""
    groups: dict[str, list[Note]] = {}
    for note in notes:
        groups.setdefault(note.topic or note.text, []).append(note)
    lines = []
    for topic, group in groups.items():
        subjects = [note.subject for note in group if note.topic]
        if len(subjects) > 1:
            lines.append(f"{topic}: {first_few(subjects, _MOST_SUBJECTS)}.")
        else:
            lines.append(group[0].text)
    return lines


def fold_doubts(notes: Sequence[Note]) -> list[str]:
    """The same, but only doubts are folded."""
    return fold([note if note.is_doubt else Note(note.text) for note in notes])
