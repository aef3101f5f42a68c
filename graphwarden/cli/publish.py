"""`graphwarden publish`."""

from typing import Annotated

import typer

from graphwarden.cli.messages import say
from graphwarden.cli.options import (
    BATCH_SIZE,
    InputsArgument,
    KafkaOption,
    KeyOption,
    MappingOption,
    SkipBadOption,
)
from graphwarden.cli.progress import progress_bar
from graphwarden.reports.text import counted


def publish(
    inputs: InputsArgument,
    kafka: KafkaOption,
    topic: Annotated[str, typer.Option(metavar="T", help="The topic. It is created if it is absent.")],
    partitions: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many partitions a new topic gets.")
    ] = 1,
    key: KeyOption = None,
    mapping: MappingOption = None,
    skip_bad: SkipBadOption = False,
) -> None:
    """Send events to a Kafka topic, in order of time."""
    from graphwarden.cli.inputs import read_inputs
    from ingest.kafka import publisher

    with (
        read_inputs(inputs, skip_bad=skip_bad, keys=key, mapping=mapping) as events,
        progress_bar("Publishing") as on_progress,
    ):
        batches = events.read(BATCH_SIZE)
        sent = publisher.publish(
            batches, kafka, topic, partitions, lambda done: on_progress(done, events.count)
        )
    say(f"Published {counted(sent, 'event')} to {topic}.")
