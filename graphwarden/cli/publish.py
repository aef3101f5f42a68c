"""`graphwarden publish`."""

from typing import Annotated

import typer

from graphwarden.cli.messages import say
from graphwarden.cli.options import BATCH_SIZE, Inputs
from graphwarden.cli.progress import progress_bar
from snapshots.plurals import counted


def publish(
    *,
    kafka: Annotated[str, typer.Option(metavar="HOST:PORT", help="A broker, or several with commas.")],
    topic: Annotated[str, typer.Option(metavar="T", help="The topic. It is created if it is absent.")],
    partitions: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many partitions a new topic gets.")
    ] = 1,
    inputs: Inputs,
) -> None:
    """Send events to a Kafka topic, in order of time."""
    from ingest.kafka import publisher

    with inputs.read() as events, progress_bar("Publishing") as on_progress:
        batches = events.read(BATCH_SIZE)
        sent = publisher.publish(
            batches, kafka, topic, partitions, lambda done: on_progress(done, events.count)
        )
    say(f"Published {counted(sent, 'event')} to {topic}.")
