"""Turn the results of bench/race.py into tables and a plot, in the race's folder."""

import argparse
import json
import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import common


@dataclass
class Result:
    corpus: str
    system: str
    seed: int
    passes: int  # 0 where the fit stopped by itself
    seconds: float
    memory: float
    topics: int
    score: float
    npmi: float = math.nan


@dataclass(frozen=True)
class Target:
    """Our system must come within slack of the peer's score after its passes, so many times sooner."""

    system: str
    peer: str
    passes: int
    times: int
    slack: float = 0


TARGETS = [
    Target("auto", "mallet", 1000, 30),
    Target("auto", "tomotopy-lda", 1000, 30),
    Target("gibbs-lda", "mallet", 1000, 5, 0.01),
    Target("gibbs-lda", "tomotopy-lda", 1000, 5, 0.01),
    Target("hdp", "tomotopy-hdp", 300, 20),
    Target("splitmerge", "tomotopy-hdp", 300, 10),
]
PLOTTED = ["auto", "hdp", "gibbs-lda", "splitmerge", "mallet", "tomotopy-lda", "tomotopy-hdp", "gensim-lda"]


@dataclass(frozen=True)
class Goal:
    target: Target
    score: float
    seconds: float


def load(out: Path) -> list[Result]:
    path = out / "results.jsonl"
    return [Result(**json.loads(line)) for line in path.read_text().splitlines()] if path.exists() else []


def select(results: list[Result], corpus: str, system: str) -> list[Result]:
    return [r for r in results if (r.corpus, r.system) == (corpus, system)]


def median(runs: list[Result], passes: int, field: str) -> float:
    return float(statistics.median([getattr(r, field) for r in runs if r.passes == passes] or [math.nan]))


def final(results: list[Result], corpus: str, system: str, field: str) -> float:
    """Return the median over seeds at a system's end: where it stopped by itself, or after its most passes."""
    runs = select(results, corpus, system)
    return median(runs, max((r.passes for r in runs), key=lambda n: n or math.inf, default=0), field)


def time_to(runs: list[Result], score: float) -> float:
    """Return the median over seeds of the first time at which the score was reached."""
    seeds = {r.seed for r in runs}
    return statistics.median(
        min((r.seconds for r in runs if r.seed == seed and r.score >= score), default=math.inf) for seed in seeds
    )


def goals(results: list[Result], corpus: str, system: str) -> list[Goal]:
    """Return what the system chases. A peer that was there earlier in its own run sets the earlier time."""
    found = []
    for target in TARGETS:
        runs = select(results, corpus, target.peer)
        score = median(runs, target.passes, "score")
        if target.system == system and not math.isnan(score):
            seconds = min(time_to(runs, score), median(runs, target.passes, "seconds"))
            found.append(Goal(target, score - target.slack, seconds))
    return found


def row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def speed_table(results: list[Result], corpora: list[str]) -> Iterator[str]:
    yield row("algorithm", "score to reach", "target", *corpora)
    yield row("---", "---", *["--:"] * (len(corpora) + 1))
    for target in TARGETS:
        cells = []
        for corpus in corpora:
            ours = select(results, corpus, target.system)
            goal = next((g for g in goals(results, corpus, target.system) if g.target == target), None)
            if not ours or goal is None:
                cells.append("not run")
            elif math.isinf(seconds := time_to(ours, goal.score)):
                cells.append("not reached, **missed**")
            else:
                ratio = goal.seconds / seconds
                cells.append(f"{ratio:.1f}× ({seconds:.2f} s)" + ("" if ratio >= target.times else ", **missed**"))
        yield row(f"`{target.system}`", f"{target.peer}, {target.passes} passes", f"{target.times}×", *cells)


def end_table(results: list[Result], corpora: list[str]) -> Iterator[str]:
    yield row("corpus", "system", "seeds", "score", "seconds", "topics", "NPMI", "MiB")
    yield row("---", "---", *["--:"] * 6)
    formats = {"score": ".3f", "seconds": ".1f", "topics": ".0f", "npmi": ".3f", "memory": ".0f"}
    for corpus in corpora:
        for system in dict.fromkeys(r.system for r in results if r.corpus == corpus):
            seeds = len({r.seed for r in select(results, corpus, system)})
            cells = [f"{final(results, corpus, system, field):{form}}" for field, form in formats.items()]
            yield row(corpus, system, seeds, *(cell.replace("nan", "") for cell in cells))


def curves(results: list[Result], corpus: str) -> common.Curves:
    found = {}
    for system in PLOTTED:
        if runs := select(results, corpus, system):
            points = {(median(runs, r.passes, "seconds"), median(runs, r.passes, "score")) for r in runs}
            found[system] = sorted(points)
    return found


def write(out: Path) -> None:
    results = load(out)
    corpora = list(dict.fromkeys(r.corpus for r in results))
    text = "\n".join([*speed_table(results, corpora), "", *end_table(results, corpora), ""])
    (out / "standings.md").write_text(text)
    panels = {corpus: curves(results, corpus) for corpus in corpora}
    picture = common.plot("race", panels, "seconds", "held-out nats per token", log_x=True, folder=out)
    print(f"{text}\nThe tables are in {out / 'standings.md'}, and the plot in {picture}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, nargs="?", default=common.WORK / "race")
    write(parser.parse_args().out)
