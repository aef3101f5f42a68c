"""Writing one graph, given as batches of puts, in the formats of other tools."""

from ingest.graphs.writers.graphml import write_graphml
from ingest.graphs.writers.neo4j_csv import write_neo4j_csv

__all__ = ["write_graphml", "write_neo4j_csv"]
