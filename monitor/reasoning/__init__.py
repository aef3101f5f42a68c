"""What rules mean together: whether they can hold, and which follow from which.

Importing this needs no z3. Only `satisfiable` and `implies` raise without it.
"""

from monitor.reasoning.answers import Answer, Verdict
from monitor.reasoning.implication import implies
from monitor.reasoning.minimal_cover import Cover, cover
from monitor.reasoning.satisfiability import satisfiable
from monitor.reasoning.symbolic.solver import NO_SOLVER, has_solver

__all__ = ["NO_SOLVER", "Answer", "Cover", "Verdict", "cover", "has_solver", "implies", "satisfiable"]
