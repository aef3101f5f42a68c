"""The engine's steps as stages that many workers share. docs/sharding.md describes them.

    dispatcher -> elements, by id -> searches, by shares -> joins, windows and grace, by key -> collector

Nothing here knows what carries the messages or keeps the list states: `local` does it in one process.
"""
