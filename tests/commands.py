"""The `bikeenv` command as a user runs it. As a script, it is that command without figures."""

import io
import os
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

from bikeenv_experiments import cli

COMMAND = [sys.executable, __file__]


def environment(**variables):
    path = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(path), **variables}


def bikeenv(*arguments, cwd=".", status=0, process=False, **variables):
    """What it printed: its errors if it is expected to fail. A new process takes seconds."""
    run = _in_a_process if process else _in_this_process
    code, printed, errors = run(list(map(str, arguments)), cwd, **variables)
    assert code == status, errors
    assert "Traceback" not in errors
    return errors if status else printed


def _in_a_process(arguments, cwd, **variables):
    options = {"cwd": cwd, "env": environment(**variables), "text": True, "timeout": 600}
    done = subprocess.run([*COMMAND, *arguments], capture_output=True, **options)
    return done.returncode, done.stdout, done.stderr


def _in_this_process(arguments, cwd, **variables):
    printed, errors = io.StringIO(), io.StringIO()
    with (
        chdir(cwd),
        patch.dict(os.environ, variables),
        patch.multiple(sys, argv=["bikeenv", *arguments], path=list(sys.path)),
        redirect_stdout(printed),
        redirect_stderr(errors),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", UserWarning)
        try:
            cli.main()
        except SystemExit as ended:
            code = ended.code
    if isinstance(code, str):
        return 1, printed.getvalue(), f"{errors.getvalue()}{code}\n"
    return code, printed.getvalue(), errors.getvalue()


def draw_figures(drawing):
    """A report takes thirty times as long with its figures."""
    from bikeenv_experiments.report import figures, overview

    for module in (figures, overview):
        plots = vars(module).setdefault("real_plots", module.plots)
        module.plots = plots if drawing else lambda *_: ()


if __name__ == "__main__":
    draw_figures(False)
    cli.main()
