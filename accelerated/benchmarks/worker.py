"""The process in which one job is timed. It reads the job, and then the size of each turn."""

import logging
import pickle
import resource
import sys
import time
from contextlib import suppress

from .samplers import JOBS


def main() -> None:
    requests, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr

    def answer(value: object) -> None:
        pickle.dump(value, answers)
        answers.flush()

    logging.getLogger("dualwalk").setLevel(logging.ERROR)
    kind, graph, options, cores = pickle.load(requests)
    job = JOBS[kind](graph, cores, **options)
    answer("ready")
    with suppress(EOFError):
        while size := pickle.load(requests):
            began, used = time.perf_counter(), time.process_time()
            done = job(size)
            seconds = max(time.perf_counter() - began, (time.process_time() - used) / cores)
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            answer((seconds / done, seconds, megabytes))


if __name__ == "__main__":
    main()
