"""The tutorial, run as it is printed."""

import ast
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from std_msgs.msg import Float64MultiArray

TEXT = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


@pytest.fixture
def files(tmp_path):
    printed = dict(re.findall(r"`(\w+\.py)`:\n\n```python\n(.*?)```", TEXT, re.DOTALL))
    for name, code in printed.items():
        (tmp_path / name).write_text(code)
    return printed


def test_the_tutorial_goes_from_python_to_ros(ros, tmp_path, files):
    printed = subprocess.check_output([sys.executable, "try_it.py"], cwd=tmp_path, text=True)
    assert printed.splitlines() == re.findall(r"^print.*  # (.*)", files["try_it.py"], re.MULTILINE)
    assert len(files["meeting_node.py"].splitlines()) <= 30

    for command in re.findall(r"^python3 (meeting_node.*) &$", TEXT, re.MULTILINE):
        ros.start([sys.executable, *shlex.split(command)], cwd=tmp_path)
    heard = [ros.listen(Float64MultiArray, f"/{name}/solution") for name in "abc"]
    places = {
        ros.publisher(Float64MultiArray, topic): Float64MultiArray(data=ast.literal_eval(data))
        for topic, data in re.findall(r'topic pub --times 4 (\S+) \S+ "data: (.*)"', TEXT)
    }

    def agreed():
        return all(h and np.allclose(h[-1].data, [2, 2], atol=1e-6) for h in heard)

    ros.until(agreed, every=(0.5, lambda: [feed.publish(place) for feed, place in places.items()]))


@pytest.mark.usefixtures("files")
def test_an_eager_node_is_scheduled_as_batch_work(ros, tmp_path):
    arguments = ["--ros-args", "-r", "__ns:=/a", "-p", "eager:=true"]
    process = ros.start([sys.executable, "meeting_node.py", *arguments], cwd=tmp_path)
    ours = os.sched_getscheduler(0)
    expected = os.SCHED_BATCH if ours == os.SCHED_OTHER else ours
    ros.until(lambda: os.sched_getscheduler(process.pid) == expected, "the policy")
