"""The results of runs, read from their folders. No model and no scenario is ever loaded."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from bikeenv import InputError
from bikeenv.inputs.pickles import WithoutCaches
from bikeenv_experiments.analysis.benchmark_files import entry_records
from bikeenv_experiments.analysis.grouping import Analysis
from bikeenv_experiments.analysis.statistics import Record, Row
from bikeenv_experiments.jobs.run_folder import MANIFEST, RunFolder

_COSTS = ("cost", "optimal_cost", "do_nothing_cost")


@dataclass(frozen=True)
class Results(WithoutCaches):
    """Tables of a run, of an evaluation or of a comparison, as polars data frames.

    Attributes:
        folder: where its files are, if they were kept.
        unfinished: the jobs that have no result yet.
        reused: how many jobs `run` or `evaluate` found finished, and did not do again.
    """

    name: str
    description: str
    folder: Path | None
    unfinished: list[str]
    _records: list[Record] = field(repr=False)
    _software: list[dict[str, Any]] = field(repr=False)
    reused: int = 0

    @cached_property
    def episodes(self) -> pl.DataFrame:
        """A row for each scenario, policy, seed and episode, as in episodes.csv."""
        priced = self._analysis.priced
        frames = [_episodes_frame(record, priced) for record in self._analysis.by_scenario()]
        return pl.concat(frames, how="diagonal_relaxed")

    @property
    def summary(self) -> pl.DataFrame:
        """A row for each scenario and policy, with 95% intervals in NAME_low and NAME_high."""
        rows = [row for rows in self._analysis.summaries for row in rows]
        frame = pl.DataFrame(rows, infer_schema_length=None)
        return frame.with_columns(pl.col(pl.Null).cast(pl.Float64))

    @property
    def comparisons(self) -> pl.DataFrame:
        """A row for each pair of policies: the paired `difference` in cost, and `beats`."""
        names, figures = ("scenario", "policy", "other"), ("difference", "beats")
        return _pairs_frame(self._analysis.comparisons, names, figures)

    @property
    def scenario_differences(self) -> pl.DataFrame:
        """Where a scenario met the same days as an `other` before it, a row for each policy: the
        paired `loss_difference` and `cost_difference`."""
        names, figures = ("scenario", "other", "policy"), ("loss_difference", "cost_difference")
        return _pairs_frame(self._analysis.scenario_differences, names, figures)

    @property
    def curves(self) -> pl.DataFrame:
        """Each learner's and seed's validation regret, or cost, as training went on."""
        names = ["scenario", "policy", "seed", "steps"]
        frames = [
            pl.DataFrame(
                [
                    (record.measured["scenario"], record.policy, record.seed, *point)
                    for point in record.curve
                ],
                schema=[*names, f"validation_{record.kind.measure}"],
                orient="row",
            )
            for record in self._analysis.by_scenario()
        ]
        return pl.concat(frames, how="diagonal_relaxed")

    @property
    def caveats(self) -> dict[str, list[str]]:
        """For each policy that was audited, what was found. An empty list is a pass."""
        found: dict[str, list[str]] = {}
        for record in self._records:
            if "caveats" in record.measured:
                found[record.policy] = found.get(record.policy) or record.measured["caveats"]
        return found

    @cached_property
    def _analysis(self) -> Analysis:
        return Analysis(self._records, self._software)


def _episodes_frame(record: Record, priced: bool) -> pl.DataFrame:
    exact, costs = record.kind.exact, pl.Float64 if priced else pl.Int64
    names = [name for name in _COSTS if exact or name != "optimal_cost"]
    regret = (pl.col("cost") - pl.col("optimal_cost")).round(3).alias("regret")
    return (
        pl.DataFrame(record.measured["episodes"], schema_overrides={"day": pl.String})
        .with_columns(pl.Series(name, record.column(name)).cast(costs) for name in names)
        .select(
            pl.lit(record.measured["scenario"]).alias("scenario"),
            pl.lit(record.policy).alias("policy"),
            pl.lit(record.seed, pl.Int64).alias("seed"),
            pl.int_range(pl.len()).alias("episode"),
            "loss",
            *(["optimal_loss", regret] if exact else record.extra_columns),
            "bikes_moved",
            "do_nothing_loss",
            *["systemic_loss"] * exact,
            "day",
            *names * (priced or not exact),
        )
    )


def analysis_of(results: Results) -> Analysis:
    """What the tables are made from, for the report and the commands."""
    return results._analysis  # noqa: SLF001


def load_run(folder: str | os.PathLike[str]) -> Results:
    """The results of a run's finished jobs."""
    run = RunFolder(Path(folder))
    manifest, records, unfinished = run.manifest(), [], []
    for job in manifest["jobs"]:
        if (result := run.result(job["key"])) is None:
            unfinished.append(job["key"])
            continue
        for i, measured in enumerate(result["scenarios"]):
            curve = [(row["steps"], row["by_scenario"][i]) for row in result["curve"]]
            fields = (job["policy"], job["name"], job["seed"], measured, curve)
            records.append(Record(*fields, is_subject=job["policy"] == manifest.get("subject")))
    if not records:
        raise InputError(f"{folder}: no job has finished. Continue it with `bikeenv run {folder}`.")
    _refuse_unlike_episodes(run.path, records)
    name, description = manifest["name"], manifest["description"]
    return Results(name, description, run.path, unfinished, records, manifest["software"])


def _refuse_unlike_episodes(folder: Path, records: list[Record]) -> None:
    firsts: dict[str, Record] = {}
    for record in records:
        first = firsts.setdefault(record.measured["scenario"], record)
        if record.measured["digest"] != first.measured["digest"]:
            raise InputError(
                f"{folder}: {first.policy} (seed {first.seed}) and {record.policy} (seed "
                f"{record.seed}) played different episodes of {record.measured['scenario']}, so "
                "they cannot be compared. Its demand has changed, or draws random numbers that do "
                "not come from its `rng`. Mend that, and run the config with --fresh."
            )


def results_of(name: str, records: list[Record]) -> Results:
    return Results(name, "", None, [], records, [])


def _run_or_entry(path: Path) -> Results:
    records = None if (path / MANIFEST).exists() else entry_records(path)
    return load_run(path) if records is None else results_of(path.name, records)


def _differ(runs: list[list[Record]]) -> bool:
    first, *others = ([(r.seed, r.measured["episodes"]) for r in records] for records in runs)
    return any(other != first for other in others)


def compare(folders: Sequence[str | os.PathLike[str]]) -> Results:
    """Several runs, or folders of the benchmark, as one.

    Policies are paired only where their episodes are the very same.

    Examples:
        >>> from bikeenv_experiments import benchmark
        >>> for name in ("sampling", "forecast"):
        ...     _ = benchmark(name, "network-2014", out=name)
        >>> compare(["sampling", "forecast"]).comparisons.is_empty()
        False
    """
    if isinstance(folders, str) or len(folders) < 2:
        raise InputError("Give at least two run folders to compare.")
    runs, paths = [_run_or_entry(Path(f)) for f in folders], [Path(f).resolve() for f in folders]
    if len(set(paths)) < len(paths):
        raise InputError("A run folder is given twice. Give each once.")
    distinct = len({path.name for path in paths}) == len(paths)
    tags = [path.name if distinct else str(f) for path, f in zip(paths, folders, strict=True)]

    scenarios: dict[str, dict[str, str]] = {}
    cells: dict[tuple[str, str], dict[str, list[Record]]] = {}
    for run, tag in zip(runs, tags, strict=True):
        for record in analysis_of(run).records:
            name = record.measured["scenario"]
            known = scenarios.setdefault(name, {})
            name = known.setdefault(record.measured["digest"], f"{name} [{tag}]" if known else name)
            renamed = replace(
                record, measured={**record.measured, "scenario": name}, is_subject=False
            )
            cells.setdefault((name, record.policy), {}).setdefault(tag, []).append(renamed)
    differing = {policy for (_, policy), by_run in cells.items() if _differ(list(by_run.values()))}
    records = []
    for (_, policy), by_run in cells.items():
        if policy in differing:
            for tag, of_run in by_run.items():
                records += [replace(record, policy=f"{policy} [{tag}]") for record in of_run]
        else:  # A baseline that several runs share is listed once.
            records += next(iter(by_run.values()))
    apart = [name for name, known in scenarios.items() if len(known) > 1]
    note = f"The runs played different episodes of {', '.join(apart)}, so those are not paired."
    unfinished = [
        f"{tag}: {k}" for run, tag in zip(runs, tags, strict=True) for k in run.unfinished
    ]
    software = [entry for run in runs for entry in analysis_of(run).software]
    return Results(" and ".join(tags), note if apart else "", None, unfinished, records, software)


def _pairs_frame(
    groups: list[list[Row]], names: tuple[str, ...], figures: tuple[str, ...]
) -> pl.DataFrame:
    """The columns are there even without a row. Each figure has its interval beside it."""
    estimates = {name + end: pl.Float64 for name in figures for end in ("", "_low", "_high")}
    schema = {**dict.fromkeys(names, pl.String), **estimates}
    return pl.DataFrame([row for rows in groups for row in rows], schema=schema)
