"""What the studies share: building, fitting, scoring and plotting.

STICKBREAK_DATA names the folder of real corpora. STICKBREAK_SCORER names the independent
scorer, a program with the subcommands `split` and `score` (see docs/benchmarks.md).
"""

import functools
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build" / "bench"
COUNTS = {"kos": "vocab.kos.txt", "ap": "vocab.txt", "nips": "vocab.txt", "poliblog": "vocab.txt"}


def setting(name: str) -> str:
    """Return an environment variable that a study cannot do without."""
    return os.environ.get(name) or sys.exit(f"set {name}: see docs/benchmarks.md")


def data(name: str) -> Path:
    """Return the path of a real corpus."""
    return Path(setting("STICKBREAK_DATA")) / name


def run(*command: object) -> str:
    """Run a program and return its standard output."""
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, cwd=ROOT)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout


@dataclass(frozen=True)
class Cost:
    """What a program printed, its seconds, and the peak memory in MiB of it or of its largest child."""

    output: str
    seconds: float
    memory: float


# A child starts with its parent's peak memory, so a small interpreter stands between.
METER = """import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(status != 0)"""


def measure(*command: object) -> Cost:
    """Run a program, and measure it."""
    output, _, last = run(sys.executable, "-S", "-c", METER, *command).rstrip().rpartition("\n")
    return Cost(output, *map(float, last.split()))


@functools.cache
def binary() -> Path:
    """Build the command."""
    path = WORK / "stickbreak"
    run("go", "build", "-o", path, "./cmd/stickbreak")
    return path


@dataclass(frozen=True)
class Split:
    """Training documents, and test documents that the scorer has set aside."""

    folder: Path
    vocabulary: Path

    @property
    def train(self) -> Path:
        """The training documents, as LDA-C."""
        return self.folder / "train.ldac"

    def score(self, arrays: Path) -> float:
        """Return nats per held-out token, for a folder with topics.npy and weights.npy."""
        return float(
            run(setting("STICKBREAK_SCORER"), "score", self.folder, arrays / "topics.npy", arrays / "weights.npy")
        )


@functools.cache
def split(name: str) -> Split:
    """Split one of COUNTS."""
    folder = WORK / "splits" / name
    run(setting("STICKBREAK_SCORER"), "split", data(f"{name}/{name}.ldac.gz"), folder, 1)
    return Split(folder, data(f"{name}/{COUNTS[name]}"))


@dataclass(frozen=True)
class Fit:
    """A finished fit. Its seconds are those of the whole process."""

    folder: Path
    seconds: float

    @property
    def trace(self) -> list[dict[str, float]]:
        """The lines of trace.jsonl."""
        return [json.loads(line) for line in (self.folder / "trace.jsonl").read_text().splitlines()]

    @property
    def topics(self) -> int:
        """The number of topics in the model."""
        return int(json.loads(run(binary(), "info", self.folder, "--json"))["topics"])

    def score(self, test: Split) -> float:
        """Return nats per held-out token."""
        run(binary(), "export", self.folder, "--format", "npy", "-o", self.folder / "npy")
        return test.score(self.folder / "npy")


def fit(corpus: Split | Path, *flags: object, name: str = "fit") -> Fit:
    """Run `stickbreak fit --only-model`. A later fit of the same name replaces this one."""
    source = [corpus.train, "--vocab", corpus.vocabulary] if isinstance(corpus, Split) else [corpus]
    program, began = binary(), time.perf_counter()
    run(program, "fit", *source, "-o", WORK / name, "--only-model", "--quiet", *flags)
    return Fit(WORK / name, time.perf_counter() - began)


Curves = dict[str, list[tuple[float, float]]]
IMAGES = ROOT / "docs" / "img"


def plot(
    name: str, panels: dict[str, Curves], x: str, y: str | list[str], log_x: bool = False, folder: Path = IMAGES
) -> Path:
    """Draw a panel of named curves for each title, into NAME.png. A name keeps its colour across panels."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4 * len(panels), 3.4), layout="constrained")
    labels = list(dict.fromkeys(label for curves in panels.values() for label in curves))
    for i, (title, curves) in enumerate(panels.items()):
        axes = figure.add_subplot(1, len(panels), i + 1)
        for label, points in curves.items():
            axes.plot(
                *zip(*points, strict=True), marker="o", markersize=3, label=label, color=f"C{labels.index(label)}"
            )
        axes.set(title=title, xlabel=x, ylabel=y if isinstance(y, str) else y[i], xscale="log" if log_x else "linear")
        axes.grid(alpha=0.3)
    figure.axes[0].legend(fontsize=7)
    path = folder / f"{name}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
    return path
