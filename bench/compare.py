#!/usr/bin/env python3
"""Build imagepath, time it beside its baselines, and print the ratios.

The command is timed as a whole process, and FISTA by its iterations alone. The two
sides of a ratio take turns, and each time is a median. This needs Go, a Unix, and
NumPy and SciPy for the Python that runs it.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple, Sequence

HERE = Path(__file__).resolve().parent


class Run(NamedTuple):
    seconds: float
    peak_bytes: int


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, cwd=HERE, check=True, stdout=subprocess.PIPE, text=True).stdout


def median_seconds(runs: Sequence[Run]) -> float:
    return statistics.median(run.seconds for run in runs)


class Comparison:
    """Runs the programs in a scratch folder. It never imports NumPy, since a child's
    peak memory starts from that of its parent."""

    def __init__(self, scratch: Path, repeats: int) -> None:
        self.scratch, self.repeats = scratch, repeats
        self.program, self.out = scratch / "imagepath", scratch / "out"
        output_of("go", "build", "-o", self.program, "../cmd/imagepath")

    def imagepath(self, *arguments: str) -> Run:
        """Run the command into a fresh self.out. It must converge."""
        shutil.rmtree(self.out, ignore_errors=True)
        command = [str(self.program), *arguments, "--no-report", "--quiet", "--out", str(self.out)]
        silence = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
        start = time.perf_counter()
        _, status, usage = os.wait4(os.posix_spawn(self.program, command, os.environ, file_actions=silence), 0)
        seconds = time.perf_counter() - start
        if status != 0:
            raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
        return Run(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))

    def demo(self, size: int, *arguments: str) -> Run:
        return self.imagepath("demo", "stars", "--size", str(size), *arguments)

    def fista(self) -> dict[str, float]:
        """Solve the last demo's problem."""
        return json.loads(output_of(sys.executable, HERE / "fista.py", self.out))

    def against_fista(self, sizes: Sequence[int]) -> None:
        print("\nA converged path of 8 points against one FISTA solve")
        print(f"{'size':>6} {'path s':>9} {'found':>7} {'FISTA s':>9} {'found':>7} {'FISTA/path':>11}")
        for size in sizes:
            runs, solves = zip(*((self.demo(size), self.fista()) for _ in range(self.repeats)))
            ours, theirs = median_seconds(runs), statistics.median(solve["seconds"] for solve in solves)
            recovery = json.loads((self.out / "run.json").read_text())["result"]["recovery"]
            print(f"{size:6} {ours:9.3f} {recovery['found'] / recovery['total']:7.1%}"
                  f" {theirs:9.3f} {solves[0]['found']:7.1%} {theirs / ours:11.2f}")

    def by_size(self, sizes: Sequence[int]) -> None:
        print("\nGrowth with size")
        print(f"{'size':>6} {'path s':>9} {'ns/unknown':>11} {'against first':>14} {'peak bytes/unknown':>19}")
        rounds = [[self.demo(size) for size in sizes] for _ in range(self.repeats)]
        first = median_seconds([runs[0] for runs in rounds]) / sizes[0] ** 2
        for size, runs in zip(sizes, zip(*rounds)):
            each, peak = median_seconds(runs) / size**2, max(run.peak_bytes for run in runs) / size**2
            print(f"{size:6} {median_seconds(runs):9.3f} {each * 1e9:11.0f} {each / first:14.2f} {peak:19.0f}")

    def by_threads(self, size: int) -> None:
        rounds = [[self.demo(size, "--threads", threads) for threads in "12"] for _ in range(self.repeats)]
        one, two = map(median_seconds, zip(*rounds))
        print(f"\nAt size {size}, one thread takes {one:.3f} s and two {two:.3f} s: {one / two:.2f} times faster")

    def against_copy(self, size: int) -> None:
        benchmarks = self.scratch / "bench.test"
        output_of("go", "test", "-c", "-o", benchmarks)

        def milliseconds(name: str) -> float:
            report = output_of(benchmarks, "-test.run=^$", f"-test.bench={name}", "-test.benchtime=300ms",
                               f"-sizes={size}")
            return float(re.findall(r"([\d.]+) ns/op", report)[0]) / 1e6

        rounds = [(milliseconds("Operator/a=gaussian"), milliseconds("Copy")) for _ in range(self.repeats)]
        pair, copy = (statistics.median(times[i] for times in rounds) for i in (0, 1))
        print(f"At size {size}, A and Aᵀ take {pair:.3f} ms and a copy on one thread {copy:.3f} ms:"
              f" {pair / copy:.2f} copies")

    def image(self, arguments: Sequence[str], size: int) -> None:
        self.demo(size)
        theirs = statistics.median(self.fista()["seconds"] for _ in range(self.repeats))
        ours = median_seconds([self.imagepath("run", *arguments) for _ in range(self.repeats)])
        print(f"The image takes {ours:.3f} s and FISTA at size {size} {theirs:.3f} s: {ours / theirs:.2f} solves")


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=positive, nargs="+", default=[512, 1024], metavar="N",
                        help="sides at which FISTA runs too; threads and copy use the last (default: 512 1024)")
    parser.add_argument("--large", type=positive, nargs="*", default=[2048], metavar="N",
                        help="further sides for the table of growth (default: 2048)")
    parser.add_argument("--repeats", type=positive, default=5, metavar="K", help="runs of each (default: 5)")
    parser.add_argument("--run", nargs=argparse.REMAINDER,
                        help="also time 'imagepath run' with the remaining arguments")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="imagepath-bench-") as scratch:
        try:
            comparison = Comparison(Path(scratch), options.repeats)
            comparison.against_fista(options.sizes)
            comparison.by_size(options.sizes + options.large)
            comparison.by_threads(options.sizes[-1])
            comparison.against_copy(options.sizes[-1])
            if options.run:
                comparison.image(options.run, options.sizes[0])
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
