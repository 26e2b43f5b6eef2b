from twingym.experiments._training.curriculum import Curriculum
from twingym.experiments._training.lessons import Lessons


def lessons(**criteria):
    first = [{"value": value, "completion_criteria": criteria} for value in (0.3, 0.5)]
    return {"curriculum": [*first, {"value": 0.9}]}


def curriculum(worlds, **criteria):
    return Curriculum({"distance": Lessons.model_validate(lessons(**criteria)).curriculum}, worlds)


def test_quick_successes_do_not_outvote_slow_failures():
    course = curriculum(2, measure="success", threshold=0.8)
    for _ in range(200):
        course.record(0, 1.0, True)
    assert not course.advance(0.0)
    course.record(1, 0.0, False)
    assert not course.advance(0.0)


def test_episodes_from_the_last_lesson_do_not_count():
    course = curriculum(2, measure="reward", threshold=5)
    lesson_after_each_round = []
    for _ in range(3):
        course.record(0, 6.0, False)
        course.record(1, 6.0, False)
        course.advance(0.0)
        lesson_after_each_round.append(course.values()["distance"])
    assert lesson_after_each_round == [0.5, 0.5, 0.9]


def test_a_lesson_lasts_its_minimum_length():
    course = curriculum(1, measure="progress", threshold=0.5, min_lesson_length=2)
    course.record(0, 0.0, False)
    assert not course.advance(0.6)
    course.record(0, 0.0, False)
    assert not course.advance(0.4)
    assert course.advance(0.6)


def test_smoothing_holds_back_one_good_reading():
    for smoothing in (True, False):
        course = curriculum(100, measure="success", threshold=0.9, signal_smoothing=smoothing)
        for success in (False, True):
            for world in range(100):
                course.record(world, 0.0, success)
            moved = course.advance(0.0)
        assert bool(moved) is not smoothing


def test_lessons_reach_the_worlds_and_the_logs(bench):
    bench.train(
        overrides={"environment_parameters.distance": lessons(measure="success", threshold=0.6)}, max_steps=6000
    )
    seen = bench.venv.envs[0].distances
    assert seen == sorted(seen) and set(seen) == {0.3, 0.5, 0.9}
    numbers = [row["lesson/distance"] for row in bench.summaries()]
    assert numbers == sorted(numbers) and set(numbers) == {0, 1, 2}


def test_require_reset_restarts_the_running_episodes(bench):
    course = lessons(measure="progress", threshold=0.5, require_reset=True)
    bench.train(overrides={"environment_parameters.distance": course})
    assert {(env.steps, env.distances[-1]) for env in bench.venv.envs} == {(0, 0.9)}
