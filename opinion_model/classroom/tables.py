"""The class's CSV files, as of its last closed round."""

from typing import Any

from opinion_model.classroom.experiment import Experiment
from opinion_model.files.atomic import writing
from opinion_model.files.own_csv import write_csv


def write_tables(experiment: Experiment) -> list[str]:
    """Returns the files that could not be written, as when a spreadsheet holds one open."""
    ledger, names, now = experiment.ledger, experiment.names(), experiment.turn
    seats = {student: group for group in experiment.groups() for student in group.students}
    failed = []

    def group(question: int, student: int) -> str:
        if student not in seats:
            return f"question {question + 1} unseated"
        return seats[student].name(question)

    def seat(student: int) -> tuple[Any, ...]:
        name, own = names[student], seats.get(student)
        network = own and experiment.plan.networks[own.network].label
        is_hub = own is not None and own.hub == student
        return name, network, name.startswith("simulated"), own and own.label, is_hub

    def answers(rows: list[Any]) -> list[Any]:
        return [(group(q, student), names[student], round, x) for q, round, student, x in rows]

    def write(name: str, headings: str, rows: list[Any]) -> None:
        columns = {key: [row[k] for row in rows] for k, key in enumerate(headings.split(","))}
        try:
            with writing(ledger.folder / name) as file:
                write_csv(file, [columns])
        except OSError:
            failed.append(name)

    closed = "SELECT * FROM counted WHERE (question, round) < (?, ?) ORDER BY 1, 2, 3"
    ties = [(names[one], names[other]) for one, other in ledger.rows("SELECT * FROM ties")]
    heard = [
        (group(question, listener), round, names[listener], names[speaker], value)
        for question, round, listener, speaker, value in ledger.rows("SELECT * FROM heard")
    ]
    counted = ledger.rows(closed, now.question, now.round + bool(now.reveal))
    write("answers.csv", "group,id,round,opinion", answers(counted))
    write("left-out.csv", "group,id,round,opinion", answers(ledger.rows("SELECT * FROM left_out")))
    write("ties.csv", "source,target", ties)
    write("heard.csv", "group,round,listener,speaker,opinion", heard)
    write("students.csv", "id,network,simulated,team,hub", list(map(seat, names)))
    return failed
