"""Comparing a notebook with our lessons: which it is, and what the student has added to it.

Only the cells' text counts. Names, cell ids and metadata do not survive every platform, and the
wording differs between releases.
"""

import re
import symtable
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from diagnb._marker.files import Notebook, parse
from diagnb.course._handout import CHECK_CALL, SOLUTION, YOUR_ANSWER, without_solutions

NOT_WRITING = re.compile(
    r"\*?Your answer \(double-click to write here\):\*?|YOUR ANSWER HERE|<!-- ### \w+ SOLUTION -->"
)
CLUE = re.compile(r'^# Lesson .*|^### Exercise .*|check\("\d.*?\)', re.M)
GAP_CLUE = re.compile(r'^def .*|""".*"""|^\w+ =', re.M)


@dataclass(frozen=True)
class Lesson:
    name: str
    answers: dict[str, str]  # from each exercise's number to the name that its answer has
    given: list[str]  # the code cells without a gap
    prose: list[str]
    questions: list[str]  # those of `prose` that a written answer follows
    clues: set[str]


def read_lessons(folder: Path) -> list[Lesson]:
    lessons = []
    for path in sorted(folder.glob("[0-9]*_*.ipynb")):
        text = path.read_text(encoding="utf-8")
        teachers, students = (parse("", t.encode()) for t in (text, without_solutions(text)))
        answers = {
            call["exercise"]: call["answer"] for call in CHECK_CALL.finditer(_text(students))
        }
        given = [cell for cell in teachers.code if not SOLUTION.search(cell)]
        gaps = "\n".join(cell for cell in students.code if cell not in given)
        prose = [cell for cell in students.prose if cell != YOUR_ANSWER]
        pairs = zip(students.prose, students.prose[1:], strict=False)
        questions = [cell for cell, after in pairs if after == YOUR_ANSWER]
        clues = [*CLUE.findall(_text(students)), *GAP_CLUE.findall(gaps)]
        clues += [cell for cell in given + prose if len(cell) > 200]
        if answers:
            lessons.append(
                Lesson(path.stem, answers, given, prose, questions, {*map(_bare, clues)})
            )
    return lessons


def recognize(notebook: Notebook, lessons: Sequence[Lesson]) -> Lesson:
    """The lesson that it holds the most pieces of. One piece alone may be there by chance."""
    text = _bare(_text(notebook))
    counts = [(sum(clue in text for clue in lesson.clues), lesson) for lesson in lessons]
    (most, first), (next_most, second), *_ = sorted(counts, key=lambda pair: -pair[0])
    if most < 2:
        raise LookupError("not one of the lessons")
    if next_most >= 2 and next_most / len(second.clues) > most / len(first.clues) / 2:
        raise LookupError(f"holds more than one lesson: {first.name} and {second.name}")
    return first


def cells_to_run(notebook: Notebook, lesson: Lesson) -> list[tuple[int, str]]:
    """Every code cell that the student wrote or changed, and those of ours whose names they use.

    Each has its number in the notebook. Ours that are missing from it come first, with number 0.
    """
    cells = [(0, cell) for cell in lesson.given if cell not in notebook.code]
    cells += enumerate(notebook.code, start=1)
    sets = {cell: _names(cell)[0] for cell in lesson.given if not CHECK_CALL.search(cell)}
    chosen = new = set(notebook.code) - set(lesson.given)
    while new:
        used = set().union(*(_names(cell)[1] for cell in new))
        new = {cell for cell in sets if sets[cell] & used} - chosen
        chosen = chosen | new
    return [(number, cell) for number, cell in cells if cell in chosen]


def _names(cell: str) -> tuple[set[str], set[str]]:
    """The global names that a code cell sets, and those that it uses."""
    try:
        tables = [symtable.symtable(cell, "cell", "exec")]
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # as with IPython's magics
        return set(), set(re.findall(r"\w+", cell))
    for table in tables:
        tables += table.get_children()
    symbols = [symbol for table in tables for symbol in table.get_symbols() if symbol.is_global()]
    sets = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
    return sets, {s.get_name() for s in symbols if s.is_referenced()}


def written_answers(notebook: Notebook, lesson: Lesson) -> dict[str, str]:
    """The text that is not ours, by the question that it follows, or under "" if by none."""
    written: dict[str, str] = {}
    question = ""
    for cell in notebook.prose:
        ours = max(lesson.prose, key=lambda known: _likeness(known, cell))
        if _likeness(ours, cell) > 0.5:
            question = ours if ours in lesson.questions else ""
            cell = cell.partition(ours)[2]  # some write below the question, in its own cell
        if text := NOT_WRITING.sub("", cell).strip():
            written[question] = f"{written.get(question, '')}\n\n{text}".strip()
    return written


def _likeness(ours: str, cell: str) -> float:
    """1 if the cell begins as ours does, and else the share of their words that they both have."""
    if cell.startswith(ours) or cell.partition("\n")[0] == ours.partition("\n")[0]:
        return 1
    these, those = (set(re.findall(r"\w+", text)) for text in (ours, cell))
    return len(these & those) / len(these | those)


def _text(notebook: Notebook) -> str:
    return "\n".join(notebook.prose + notebook.code)


def _bare(text: str) -> str:
    """Without what a formatter of code may change."""
    return re.sub(r"""[\s"']""", "", text)
