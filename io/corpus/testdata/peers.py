"""Write corpora into a folder with other libraries, and record the matrices that they read back."""

import datetime
import decimal
import json
import os
import sys
from typing import Any

import numpy as np
import pandas as pd
from gensim import corpora, matutils
from scipy import io, sparse
from sklearn import datasets
from sklearn.feature_extraction.text import CountVectorizer

TEXTS = ["Café owners, raised prices", "The striker scored\na goal twice", "A telescope found a distant planet", None]


def from_gensim(corpus: Any, words: int) -> Any:
    return matutils.corpus2dense(list(corpus), words).T


def write_counts() -> dict[str, Any]:
    x = CountVectorizer().fit_transform(["pear fig pear apple", "", "plum fig", "zebra apple apple"])
    documents, words = x.shape
    read = {}
    for layout in ("csr", "csc", "coo"):
        sparse.save_npz(f"{layout}.npz", x.asformat(layout))
        read[f"{layout}.npz"] = sparse.load_npz(f"{layout}.npz").toarray()
    for name, matrix, field in [
        ("whole", x, None),
        ("real", x.tocsc() * 0.25, None),
        ("pattern", x, "pattern"),
        ("square", x.T @ x, None),
    ]:
        io.mmwrite(f"{name}.mtx", matrix, field=field)
        read[f"{name}.mtx"] = io.mmread(f"{name}.mtx").toarray()
    for name, zero_based in [("zero.svm", True), ("one.svm", False)]:
        datasets.dump_svmlight_file(x, np.arange(documents), name, zero_based=zero_based)
        read[name] = datasets.load_svmlight_file(name)[0].toarray()
    bags = list(matutils.Sparse2Corpus(x, documents_columns=False))
    names = dict(enumerate("abcde"))
    for name, kind in [
        ("g.mm", corpora.MmCorpus),
        ("g.blei", corpora.BleiCorpus),
        ("g.uci", corpora.UciCorpus),
        ("g.svmlight", corpora.SvmLightCorpus),
        ("g.low", corpora.LowCorpus),
    ]:
        kind.serialize(name, bags, id2word=names)
        read[name] = from_gensim(kind(name), words)
    read["ours.ldac"] = from_gensim(corpora.BleiCorpus("ours.ldac"), 3)
    read["ours.mm"] = from_gensim(corpora.MmCorpus("ours.mm"), 3)
    read["ours.npz"] = sparse.load_npz("ours.npz").toarray()
    assert (io.mmread("ours.mm").toarray() == read["ours.npz"]).all()
    return read


def write_tables() -> None:
    table = pd.DataFrame({"id": [7, 8, 9, 10], "text": TEXTS})
    table.to_csv("table.csv.bz2")
    table.to_csv("table.tsv", sep="\t", encoding="utf-16", index=False)
    table.to_json("table.json", orient="records")
    table.to_json("table.schema.json", orient="table")
    table.to_json("table.jsonl", orient="records", lines=True)
    table["tags"] = [["a", "b"], [], ["c"], None]
    table["day"] = datetime.date(2020, 2, 29)
    table["time"] = pd.Timestamp("2020-02-29 12:00")
    table["price"] = decimal.Decimal("-12.50")
    table.to_parquet("table.parquet")
    table.to_parquet("table.zstd.parquet", compression="zstd", row_group_size=3, data_page_version="2.0")
    table.to_parquet(
        "table.spark.parquet", compression="gzip", use_dictionary=False, use_deprecated_int96_timestamps=True
    )


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    write_tables()
    with open("matrices.json", "w") as out:
        json.dump({name: matrix.tolist() for name, matrix in write_counts().items()}, out)
