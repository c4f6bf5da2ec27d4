"""Copy a run's outputs into the checkout: python -m bikeenv_experiments.publishing RUN_FOLDER"""

import json
import sys
from pathlib import Path

from bikeenv.inputs.files import write_atomically
from bikeenv_agents.learners.weights import WEIGHTS
from bikeenv_agents.storage import AGENT_FILE, PRETRAINED_FOLDER
from bikeenv_experiments.analysis.results import load_run
from bikeenv_experiments.config.settings import BUILTIN_FOLDER, builtin_configs
from bikeenv_experiments.jobs.slugs import Slugs

# The figures that the findings show.
_FIGURES = {
    "commuter": ("differences",),
    "reward": ("learning",),
    "costs": ("moves",),
    "bay-area": ("differences",),
    "riders-bergen": ("differences",),
}


def publish(run: Path) -> Path:
    """A built-in config's table and main figures, or a pretrained agent with its scores."""
    results = load_run(run)
    name, first = results.name, Slugs().new(results.summary["scenario"][0])
    if results.unfinished:
        sys.exit(f"{run}: some jobs have no result. Finish the run first.")
    if name in builtin_configs():
        target = BUILTIN_FOLDER.parent / "results" / name
        files = {file: run / file for file in ("table.md", "summary.json")}
        for key in _FIGURES.get(name, ()):
            figure = run / f"figures/{first}-{key}.png"
            files[f"{key}.png"] = figure if figure.exists() else run / f"figures/{key}.png"
    elif (target := PRETRAINED_FOLDER / name).is_dir():
        (model,) = (run / "models").glob("*/*/seed-*")
        files = {file: model / file for file in (AGENT_FILE, WEIGHTS)}
        figures = ("regret", "gap_closed") if "regret" in results.summary else ("cost",)
        scores = results.summary.select("scenario", "episodes", "loss", *figures).to_dicts()
        write_atomically(target / "scores.json", json.dumps(scores, indent=1) + "\n")
    else:
        sys.exit(f"{run}: {name!r} is neither a built-in config nor a pretrained agent.")
    for file, source in files.items():
        write_atomically(target / file, source.read_bytes())
    return target


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(f"Wrote {publish(Path(sys.argv[1]))}.")
