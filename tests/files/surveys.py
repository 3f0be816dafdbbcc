"""Seeded exports of surveys, with the network that each one holds."""

import json
from dataclasses import dataclass

import numpy as np

from tests.files import forms

FIRST = [
    "Ada",
    "Bo",
    "Cy",
    "Di",
    "Eli",
    "Fay",
    "Gus",
    "Hal",
    "Ivy",
    "Jo",
    "Kai",
    "Lu",
    "Max",
    "Nia",
    "Oli",
    "Pam",
    "Quin",
    "Ray",
    "Sol",
    "Tia",
    "Uma",
    "Vic",
]
LAST = ["Abe", "Berg", "Cruz", "Diaz", "Eng", "Fox", "Gill", "Holt"]
ID_HEADINGS = ["id", "pupil", "namenr", "respondent", "PID", "code", "nr", "student_no", "llnr"]
NAME_HEADINGS = ["Your name", "name", "What is your name?", "Student", "Naam"]
CLASS_HEADINGS = ["class", "schoolnr", "Classroom", "village", "unit", "grp"]
WAVE_HEADINGS = ["wave", "Semester", "occasion", "year"]
TOPICS = ["friend", "advice", "net", "study", "help", "nomination", "talk"]
SERIES = ["{topic}{k}", "{topic}_{k}", "{topic} - Choice {k}", "{topic}.{k}"]
SERIES_BY_WAVE = [
    "{topic}{wave}{k}",
    "w{wave}_{topic}{k}",
    "{topic}{k}_w{wave}",
    "{topic}_{wave}_{k}",
]
ROSTERS = ["{topic} [{person}]", "Whom do you go to for {topic}? - {person}", "{topic}_{person}"]
MARKS = [(["1"], ""), (["1"], "0"), (["Yes"], "No"), (["x"], ""), (["1"], "2")]
MARKS += [(["Weekly", "Daily"], "Never"), (["Friend", "Close friend"], "I don't know this person")]


@dataclass
class Survey:
    content: bytes
    links: set  # (listener, speaker) of the question and wave that are wanted
    respondents: set
    is_simple: bool  # it holds no other network


class _Maker:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.form = self.pick(["series", "series", "series", "list", "roster", "roster", "edges"])
        self.named = rng.random() < 0.4
        classes = 1 if self.form == "roster" and self.named else self.pick([1, 1, 2, 3, 5])
        self.restart = classes > 1 and not self.named and rng.random() < 0.7
        self.waves = self.pick([1, 1, 1, 2, 3])
        self.wide = self.waves > 1 and self.form == "series" and rng.random() < 0.5
        self.topics = list(rng.permutation(TOPICS)[: self.pick([1, 1, 2, 3])])
        self.slots = self.pick([2, 3, 5])
        if self.form == "edges":
            self.topics = self.topics[:1]
        sizes = rng.integers(7, 22, classes)
        names = iter(rng.permutation([f"{a} {b}" for a in FIRST for b in LAST]))
        numbers = iter(range(self.pick([1, 1, 101]), 999))
        self.classes = {
            f"{5 + c}{self.pick('ab')}": [
                str(next(names) if self.named else k + 1 if self.restart else next(numbers))
                for k in range(size)
            ]
            for c, size in enumerate(sizes)
        }
        absence = self.pick([0, 0, 0.15])
        self.rows = [
            (wave, group, person)
            for wave in range(1 if self.wide else self.waves)
            for group, people in self.classes.items()
            for person in people
            if rng.random() >= absence
        ]
        if rng.random() < 0.5:
            self.rows = [self.rows[k] for k in rng.permutation(len(self.rows))]
        self.least = self.pick([0, 1, self.slots])
        self.chosen = {}

    def pick(self, among):
        return among[self.rng.integers(len(among))]

    def nominees(self, topic, wave, group, person):
        others = [x for x in self.classes[group] if x != person]
        count = self.rng.integers(self.least, self.slots + 1)
        drawn = [str(x) for x in self.rng.permutation(others)[:count]]
        return self.chosen.setdefault((topic, wave, group, person), drawn)

    def question_blocks(self):
        """Lists of columns, each a heading and its cells."""
        pattern = self.pick(SERIES_BY_WAVE if self.wide else SERIES)
        blank = self.pick(["", "", "NA"] + ["0", "-9", "999"] * (not self.named))
        roster, (yes, no) = self.pick(ROSTERS), self.pick(MARKS)
        separator = self.pick([", ", ";", "|"])
        everybody = list(dict.fromkeys(x for people in self.classes.values() for x in people))
        for topic in self.topics:
            for wave in range(self.waves if self.wide else 1):
                answers = [self.nominees(topic, wave + w, *rest) for w, *rest in self.rows]
                if self.form == "list":
                    yield [(f"Whom do you ask for {topic}?", list(map(separator.join, answers)))]
                elif self.form == "roster":
                    yield [
                        (
                            roster.format(topic=topic, person=x),
                            [
                                ""
                                if x == row[2] or x not in self.classes[row[1]]
                                else self.pick(yes)
                                if x in named
                                else no
                                for row, named in zip(self.rows, answers, strict=True)
                            ],
                        )
                        for x in everybody
                    ]
                else:
                    yield [
                        (
                            pattern.format(topic=topic, k=k + 1, wave=wave + 1),
                            [x[k] if k < len(x) else blank for x in answers],
                        )
                        for k in range(self.slots)
                    ]

    def attribute_blocks(self):
        rng, size = self.rng, len(self.rows)
        yield [("age", rng.integers(11, 15, size))]
        yield [("sex", rng.choice(["F", "M"], size))]
        yield [("adopted", rng.integers(1, 6, size))]
        yield [("seat", rng.permutation(size) + 1)]
        yield [("", np.arange(size) + 1)]
        yield [("siblings", rng.integers(0, 9, size))]
        yield [(f"mood{k}", rng.integers(1, 6, size)) for k in (1, 2, 3)]
        yield [("Timestamp", [f"2026-03-02 10:{k // 60:02}:{k % 60:02}" for k in range(size)])]

    def blocks(self):
        if self.form == "edges":
            ties = [(*row, x) for row in self.rows for x in self.nominees(self.topics[0], *row)]
            self.rows = [tie[:3] for tie in ties]
            ends = self.pick([("ego", "alter"), ("listener", "speaker")])
            blocks = [[(name, [tie[k] for tie in ties]) for k, name in enumerate(ends, 2)]]
            class_heading, wave_heading = (
                self.pick(CLASS_HEADINGS[:4]),
                self.pick(WAVE_HEADINGS[:2]),
            )
        else:
            heading = self.pick(NAME_HEADINGS if self.named else ID_HEADINGS)
            blocks = [[(heading, [row[2] for row in self.rows])], *self.question_blocks()]
            blocks += [block for block in self.attribute_blocks() if self.rng.random() < 0.35]
            class_heading, wave_heading = self.pick(CLASS_HEADINGS), self.pick(WAVE_HEADINGS)
        if len(self.classes) > 1:
            blocks.insert(0, [(class_heading, [row[1] for row in self.rows])])
        if self.waves > 1 and not self.wide:
            first = 2021 if wave_heading == "year" else 1
            blocks.insert(0, [(wave_heading, [row[0] + first for row in self.rows])])
        if self.rng.random() < 0.6:
            blocks = [blocks[k] for k in self.rng.permutation(len(blocks))]
        return sorted(blocks, key=lambda block: block[0][0] != "")


def survey(seed):
    maker = _Maker(seed)
    columns = [column for block in maker.blocks() for column in block]
    if maker.rng.random() < 0.15 and columns[0][0]:
        columns = [columns[k] for k in maker.rng.permutation(len(columns))]
    headings, cells = zip(*columns, strict=True)
    top = [list(headings)]
    if maker.form != "edges" and headings[0] and maker.rng.random() < 0.25:  # as Qualtrics does
        codes = [f"Q{k + 1}" for k in range(len(headings))]
        top = [codes, *top, [json.dumps({"ImportId": code}) for code in codes]]
    content = forms.delimited([*top, *zip(*cells, strict=True)], maker.pick(",,;\t"))

    def agent(group, person):
        return f"{group}/{person}" if maker.restart else person

    topic, wave = maker.pick(maker.topics), maker.rng.integers(maker.waves)
    wanted = {key[2:]: x for key, x in maker.chosen.items() if key[:2] == (topic, wave)}
    links = {(agent(*key), agent(key[0], x)) for key, named in wanted.items() for x in named}
    respondents = {agent(*key) for key, named in wanted.items() if named or maker.form != "edges"}
    is_simple = len(maker.topics) == maker.waves == 1 and not maker.restart
    return Survey(content, links, respondents, is_simple)
