import re
import tomllib

import pytest

from opinion_model import InputError, Scenario, predict
from opinion_model.app.lessons import built_in_lessons, teachers_lessons


def test_six_lessons_with_computed_answers():
    views = [lesson.view for lesson in built_in_lessons()]
    assert [view["answer"] for view in views] == ["0.459", "0.053", "65.6%", "0.041", "0.252", "2"]
    assert not any(
        "{" in view[stage] for view in views for stage in ("guess", "run", "compare", "explain")
    )


def test_no_lesson_has_a_typed_number_other_than_an_agents_name(tmp_path):
    teachers_lessons(tmp_path)
    for path in tmp_path.iterdir():
        texts = [x for x in tomllib.loads(path.read_text("utf-8")).values() if isinstance(x, str)]
        assert not re.findall(
            r"\d", re.sub(r"\{.*?\}|(?i:person|leader|member) \d+", "", " ".join(texts))
        )


def test_a_teachers_change_is_followed_by_the_numbers(tmp_path):
    teachers_lessons(tmp_path)
    first = min(tmp_path.iterdir())
    first.write_text(first.read_text("utf-8") + "leader_listen = 0.01\n", "utf-8")
    mean = predict(Scenario.preset("chain", leader_listen=0.01)).mean
    assert teachers_lessons(tmp_path)[0].view["answer"] == f"{mean:.3f}" != "0.459"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("{main.mean}", "{main.maen}", "did you mean 'mean'"),
        ("{main.mean}", "{mian.mean}", "did you mean 'main'"),
        ("influence[6]", "influence[66]", "'66'"),
        ("explain =", "explian =", "did you mean 'explain'"),
        ('preset = "chain"', 'preset = "bounded-confidence"', "no closed form"),
    ],
)
def test_a_mistake_names_the_lesson(tmp_path, old, new, words):
    teachers_lessons(tmp_path)
    first = min(tmp_path.iterdir())
    first.write_text(first.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"{first.name}: .*{words}"):
        teachers_lessons(tmp_path)
