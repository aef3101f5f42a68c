"""What graphwarden/flink/cluster/internals.py and key_groups.py rely on in PyFlink."""

import hashlib
from importlib.metadata import version

import pytest

from graphwarden.flink.cluster.key_groups import group_keys


def test_the_keys_are_those_that_savepoints_of_the_first_release_hold():
    assert hashlib.sha256(repr(group_keys()).encode()).hexdigest()[:16] == "306705f16422c425"


@pytest.mark.flink
def test_the_installed_release_is_the_one_that_was_tried():
    assert version("apache-flink").startswith("2.2."), "run `make flink-matrix`, then move this and the pin"


@pytest.mark.flink
@pytest.mark.slow
def test_each_key_is_in_the_group_of_its_bucket():
    from graphwarden.flink.cluster.environment import start_jvm

    flink, groups = start_jvm(), []
    row, assign = flink.types.Row(1), flink.runtime.state.KeyGroupRangeAssignment.assignToKeyGroup
    for key in group_keys():
        row.setField(0, key)
        groups.append(assign(row, 1024))
    assert groups == [*range(1024)]


@pytest.mark.flink
@pytest.mark.slow
def test_options_jars_and_uids_are_reached():
    from graphwarden.flink.cluster import internals
    from graphwarden.flink.cluster.bounded import numbers
    from graphwarden.flink.cluster.environment import environment
    from graphwarden.flink.target import Target

    job = environment(Target(), defaults={"pipeline.name": "mine"}, fixed={})
    stream = numbers(job, 3)
    stream.print()
    internals.set_source_uid(stream, "source")
    internals.set_sink_uid(job, "sink")
    steps = job._j_stream_execution_environment.getStreamGraph().getStreamNodes()
    assert {step.getTransformationUID() for step in steps.toArray()} == {"source", "sink"}
    assert internals.options_of(job)["pipeline.name"] == "mine"
    assert len(internals.python_jars()) == 1
