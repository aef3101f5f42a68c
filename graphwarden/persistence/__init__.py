"""The engine joined to a store: each step feeds the one, then makes one atomic write to the other."""

from graphwarden.persistence.logs import LogRecording, new_recording
from graphwarden.persistence.recorder import Recorder

__all__ = ["LogRecording", "Recorder", "new_recording"]
