"""What rules mean together: whether they can hold, and which follow from which.

Importing this needs no z3. Only `satisfiable` and `implies` raise without it.
"""

from monitor.rules.reasoning.answers import Answer, Verdict
from monitor.rules.reasoning.covering import Cover, cover
from monitor.rules.reasoning.implication import implies
from monitor.rules.reasoning.satisfiability import satisfiable
from monitor.rules.reasoning.symbolic.solver import NO_SOLVER, has_solver

__all__ = ["NO_SOLVER", "Answer", "Cover", "Verdict", "cover", "has_solver", "implies", "satisfiable"]
