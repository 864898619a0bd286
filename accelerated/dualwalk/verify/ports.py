"""Run a port: a program, in any language, that answers the conformance vectors' questions."""

import json
import shlex
import subprocess
from collections.abc import Iterator
from typing import Any

from ..errors import InputError

# A user's graph may be large, and a port slow, so the vectors alone have a time limit.
PORT_SECONDS = 300


def port_answers(command: str, vectors: list[dict[str, Any]], seconds: int | None) -> Iterator[Any]:
    """Run a command once, with a question on each line of its input, and yield its answers.

    A line that is not JSON yields None. A port that fails, runs out of time or gives the wrong
    number of lines raises `InputError`.
    """
    questions = "".join(json.dumps(vector["question"]) + "\n" for vector in vectors)
    try:
        done = subprocess.run(
            shlex.split(command),
            input=questions.encode(),
            stdout=subprocess.PIPE,
            timeout=seconds,
            check=True,
        )
    except (OSError, ValueError, IndexError, subprocess.SubprocessError) as error:
        raise InputError(f"the port {command!r} did not run to its end: {error}") from error
    lines = [line for line in done.stdout.splitlines() if line.strip()]
    if len(lines) != len(vectors):
        raise InputError(f"the port gave {len(lines)} lines in answer to {len(vectors)} questions")
    for line in lines:
        try:
            yield json.loads(line)
        except ValueError:
            yield None
