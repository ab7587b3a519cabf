"""What a command costs, in CPU time and memory."""

import subprocess
import sys

# On Linux a child's peak starts at its parent's size, so a small process stands in between.
_BETWEEN = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
unit = 1 if sys.platform == "darwin" else 1024
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 2**20)
"""


def python_cost(*arguments):
    """The numbers that this Python command prints, then its CPU seconds and its peak MiB."""
    command = [sys.executable, "-c", _BETWEEN, sys.executable, *arguments]
    return tuple(map(float, subprocess.check_output(command).split()))


def command_cost(spec, *options):
    """The CPU seconds and peak MiB of one `corrrisk backtest` in a single process."""
    out = ["--out", spec.with_name("results"), "--jobs", "1", "--quiet"]
    return python_cost("-m", "corrrisk", "backtest", spec, *out, *options)
