import re
import shlex
from pathlib import Path

MANUAL = (Path(__file__).parents[2] / "docs/evaluation.md").read_text()


def test_the_examples_run(cli, config):
    assert cli("train", config, "--run-id", "first").code == 0
    examples = re.findall(r"```(bash|python)\n(.*?)```", MANUAL, re.DOTALL)
    assert len(examples) == 4
    for language, code in examples:
        if language == "python":
            exec(code, {})
        else:
            outcome = cli(*shlex.split(re.sub(r"--episodes \d+", "--episodes 1", code))[1:])
            assert outcome.code == 0, outcome.err
