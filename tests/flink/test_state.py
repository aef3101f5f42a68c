"""List states keep what they were told, in a real job."""

import json

import pytest

from graphwarden.flink.target import Target

pytestmark = [pytest.mark.flink, pytest.mark.slow]


def outcome(steps):
    """A step is a key, and a function of the runtime's context that runs under it. Gives the last's value."""
    from pyflink.common import Types
    from pyflink.datastream import KeyedProcessFunction

    from graphwarden.flink.cluster.bounded import archive_of, numbers

    class Steps(KeyedProcessFunction):
        def open(self, context):
            self.context = context

        def process_element(self, number, _):
            yield json.dumps(steps[number][1](self.context))

    with archive_of([b""]) as archive:
        stream = numbers(archive.environment(Target()), len(steps))
        keyed = stream.key_by(lambda number: steps[number][0], Types.INT())
        with keyed.process(Steps(), Types.STRING()).execute_and_collect() as answers:
            return json.loads([*answers][-1])


def test_what_is_cleared_is_gone_and_pages_keep_their_order():
    from graphwarden.flink.cluster.state import KeyedListState, PagedListState

    def fill(context):
        KeyedListState(context, "emptied").add(b"a deleted edge")
        for name in ("long", "rewritten"):
            state = PagedListState(context, name)
            for number in range(10):
                state.add(bytes([number]) * 500_000)

    def change(context):
        PagedListState(context, "long").add(b"\x0a")
        (rewritten := PagedListState(context, "rewritten")).clear()
        rewritten.add(b"\x63")
        KeyedListState(context, "emptied").clear()

    def read(context):
        states = (
            KeyedListState(context, "emptied"),
            PagedListState(context, "rewritten"),
            PagedListState(context, "long"),
        )
        return [[item[0] for item in state.get()] for state in (*states, KeyedListState(context, "long-1"))]

    steps = [(1, fill), (1, change), (2, lambda _: None), (1, read)]
    assert outcome(steps) == [[], [0x63], [*range(11)], [3, 4, 5, 6, 7]]


def test_the_manifests_memory_adds_up():
    import yaml
    from pyflink.common import Configuration

    from graphwarden.flink.cluster.environment import start_jvm
    from tests.flink.logs import ROOT

    *_, job = yaml.safe_load_all((ROOT / "deploy/flink/graphwarden.yaml").read_text())
    pod = {"taskmanager.memory.process.size": job["spec"]["taskManager"]["resource"]["memory"]}
    memory, settings = (
        start_jvm().runtime.clusterframework.TaskExecutorProcessUtils,
        Configuration(),
    )
    for key, value in (job["spec"]["flinkConfiguration"] | pod).items():
        settings.set_string(key, value)
    assert memory.processSpecFromConfig(settings._j_configuration).getTaskOffHeapSize().getMebiBytes() > 8192
