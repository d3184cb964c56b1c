"""Notes that say the same thing of many series, and can be folded into one line."""

from collections.abc import Sequence

from skdfm.utils._listing import first_few

_MOST_SUBJECTS = 4


class TopicNote(str):
    """A note's full text, which also knows its topic and what it adds to that."""

    topic: str
    subject: str


def on_topic(text: str, topic: str, subject: str) -> TopicNote:
    """A note that folds into the line "topic: subject, subject"."""
    note = TopicNote(text)
    note.topic = topic
    note.subject = subject
    return note


def fold(notes: Sequence[str]) -> list[str]:
    """The notes in their order, with those that share a topic as one line."""
    groups: dict[str, list[str]] = {}
    for note in notes:
        groups.setdefault(getattr(note, "topic", note), []).append(note)
    lines = []
    for topic, group in groups.items():
        subjects = [note.subject for note in group if isinstance(note, TopicNote)]
        if len(subjects) > 1:
            lines.append(f"{topic}: {first_few(subjects, _MOST_SUBJECTS)}.")
        else:
            lines.append(group[0])
    return lines
