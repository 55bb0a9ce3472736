"""Which columns of a table are features."""

import pandas as pd
import pytest

from phasebench.datasets import DatasetError, FeatureFile


def test_a_short_row_is_refused_though_a_column_has_no_name(write):
    path = write("a.csv", ",subject,label,a,b\n0,s1,x,1.5,2.5\n1,s2,y,3.5\n2,s3,y,1,2\n")
    with pytest.raises(DatasetError, match="line 3: 4 cells under 5 names"):
        FeatureFile().rows_of(path)


def test_further_ids_and_groups_are_no_features(write):
    path = write("a.csv", "subject,patient_id,score,group,a\ns1,17,3,0,1.5\ns2,40,5,1,2.5\n")
    rows = FeatureFile(label_column="score").rows_of(path)
    assert (rows.columns, list(rows.about["group"])) == (["a"], ["0", "1"])
    assert "not as features: patient_id, group" in rows.findings[0]
    assert "group" in FeatureFile(label_column="score", index_columns=[]).rows_of(path).columns


def test_long_ids_in_parquet_stay_distinct(tmp_path):
    ids = [2**60 + 1, 2**60 + 2]
    pd.DataFrame({"subject": ids, "a": [1.5, 2]}).to_parquet(tmp_path / "a.parquet")
    assert list(FeatureFile().rows_of(tmp_path / "a.parquet").about["subject"]) == list(
        map(str, ids)
    )


def test_a_row_that_starts_like_a_comment_is_reported_and_read_once_quoted(write):
    text = "# By hand, in 2020, at rest\nsubject,label,a\n{},x,1.5\n# checked\nB2,y,2.5\n"
    (finding,) = FeatureFile().rows_of(write("a.csv", text.format("#A1"))).findings
    assert "the lines 3 start like comments" in finding
    rows = FeatureFile().rows_of(write("b.csv", text.format('"#A1"')))
    assert (list(rows.about["subject"]), rows.findings) == (["#A1", "B2"], [])
