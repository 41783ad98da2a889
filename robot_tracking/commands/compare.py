"""Runs a scenario once for each value of one key, in parallel."""

from __future__ import annotations

import multiprocessing
import os
import re
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from robot_tracking.commands.analyze import measure_run
from robot_tracking.commands.run import run_plan
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import Fault, InputError
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.progress import activity
from robot_tracking.report.compare_report import Variant, write_comparison
from robot_tracking.settings.scenario import Settings, parse_key

MOST_VARIANTS = 64


def parse_variation(text: str) -> tuple[str, list[str]]:
    """The key and the values' texts in KEY=A,B,…. Commas inside brackets belong to a value."""
    key, _, listed = text.partition("=")
    labels, depth = [""], 0
    for letter in listed:
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and not depth:
            labels.append("")
        else:
            labels[-1] += letter
    labels = [label.strip() for label in labels]
    if not all(labels) or len(labels) > MOST_VARIANTS:
        raise InputError(
            f"--vary: '{text}' is not a key with 1 to {MOST_VARIANTS} values. "
            "Write it as in --vary controller.bandwidth=10,20,40"
        )
    return key.removesuffix(":"), labels


def compare(
    settings: Settings,
    key: str,
    labels: list[str],
    folder: RunFolder,
    progress: Callable[[str], None] = lambda _: None,
) -> list[Variant]:
    """Each variant's run goes into a folder of its own, beside one report on them all."""
    scenarios = [settings.overridden({key: parse_key(key, label)}) for label in labels]
    names = [
        f"{number}_{re.sub(r'[^A-Za-z0-9.]+', '_', label)[-40:]}"
        for number, label in enumerate(labels, 1)
    ]
    folders = [RunFolder.choose(folder.path / name, "") for name in names]
    variants = []
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    spawn = multiprocessing.get_context("spawn")
    ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)  # A variant that is running handles it itself.
    workers = ProcessPoolExecutor(min(len(labels), cores), spawn, signal.signal, ignore_ctrl_c)
    with workers as pool, activity("Running the variants") as running:
        futures = [pool.submit(_run, *job) for job in zip(labels, scenarios, folders, strict=True)]
        try:
            for label, future in zip(labels, futures, strict=True):
                try:
                    variants.append(future.result())
                except BrokenProcessPool:
                    variants.append(Variant(label, None, None, "its process died"))
                running.share = len(variants) / len(labels)
                progress(f"{len(variants)}/{len(labels)}  {key}:={label}")
        finally:
            for future in futures:
                future.cancel()
    if not any(variant.summary for variant in variants):
        raise InputError(
            f"Every variant was refused. For {key}:={labels[0]}:\n{variants[0].refusal}"
        )
    with activity("Writing the report"):
        write_comparison(folder.report, key, variants, measure_run)
    return variants


def _run(label: str, settings: Settings, folder: RunFolder) -> Variant:
    try:
        return Variant(label, folder.path, run_plan(checked_plan(settings), folder), None)
    except (InputError, Fault) as error:
        # A failed check begins with its whole table, which is indented.
        lines = [line for line in str(error).splitlines() if not line.startswith("  ")]
        return Variant(label, None, None, " ".join(lines))
