"""The class's CSV files, as of its last closed round."""

from typing import Any

from opinion_model.classroom.experiment import Experiment
from opinion_model.files.atomic import writing
from opinion_model.files.csv_out import write_csv


def write_tables(experiment: Experiment) -> None:
    ledger, names, now = experiment.ledger, experiment.names(), experiment.turn
    networks = {
        student: None if k is None else experiment.plan.networks[k].label
        for student, k in ledger.rows("SELECT number, network FROM students")
    }

    def group(question: int, student: int) -> str:
        return f"question {question + 1} {networks[student] or 'unseated'}"

    def answers(rows: list[Any]) -> list[Any]:
        return [(group(q, student), names[student], round, x) for q, round, student, x in rows]

    def write(name: str, headings: str, rows: list[Any]) -> None:
        columns = {key: [row[k] for row in rows] for k, key in enumerate(headings.split(","))}
        with writing(ledger.folder / name) as file:
            write_csv(file, [columns])

    closed = "SELECT * FROM counted WHERE (question, round) < (?, ?) ORDER BY 1, 2, 3"
    ties = [(names[one], names[other]) for one, other in ledger.rows("SELECT * FROM ties")]
    heard = [
        (group(question, listener), round, names[listener], names[speaker], value)
        for question, round, listener, speaker, value in ledger.rows("SELECT * FROM heard")
    ]
    students = [(name, networks[k], name.startswith("simulated")) for k, name in names.items()]
    counted = ledger.rows(closed, now.question, now.round + bool(now.reveal))
    write("answers.csv", "group,id,round,opinion", answers(counted))
    write("left-out.csv", "group,id,round,opinion", answers(ledger.rows("SELECT * FROM left_out")))
    write("ties.csv", "source,target", ties)
    write("heard.csv", "group,round,listener,speaker,opinion", heard)
    write("students.csv", "id,network,simulated", students)
