"""From a pandas frame to a plot of its largest topics over the years.

    python trends.py speeches.jsonl trends.png

The input has the fields `year` and `text`, and `stickbreak` is on PATH.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

frame = pd.read_json(sys.argv[1], lines=True)

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    corpus, proportions = folder / "corpus.parquet", folder / "proportions.parquet"
    frame[["text"]].to_parquet(corpus, index=False)
    subprocess.run(["stickbreak", "fit", corpus, "-o", folder], check=True)
    subprocess.run(["stickbreak", "infer", folder, corpus, "-o", proportions], check=True)
    topics = pd.read_csv(folder / "topics.csv", index_col="id")
    shares = pd.read_parquet(proportions).drop(columns="id")

# Row i is document i, and column k is topic k, the largest first.
shares.columns = [" ".join(words.split()[:4]) for words in topics["words"]]
by_year = shares.iloc[:, :6].groupby(frame["year"].to_numpy()).mean()
axes = by_year.plot(figsize=(9, 4.5), xlabel="year", ylabel="share")
axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
axes.figure.savefig(sys.argv[2], bbox_inches="tight")
