"""The chronological tree as the prover sees it. `kernel.py` describes the search.

That search is a relaxation, and its leaves are only inbound sequences. Each of them is handed to
the sequence-pair tree, which enumerates the outbound sequences that can go with it.
"""

from ....instances import Instance
from ....rules.trucks import Trucks
from ..memory import GrowingMemory
from ..nodes import Tables
from ..parts import Scope
from ..pruning import LEAF
from ..sequence_pairs.tree import SequencePairTree
from ..sequences import Direction, Leaves, QueueTree, directions
from ..tree import MEMORY_BYTES, PARTS, Tree, run_kernel_in_steps
from .kernel import State, branch_chronologically, memory_layout, state_for

# A search keeps this many inbound sequences, in order not to complete them twice.
_MOST_SEQUENCES = 100_000

# With several docks the sequence-pair tree runs too. It settles the smallest instances within this
# many seconds, so that a first run on one of them need not compile this tree's kernel.
_PATIENCE_SECONDS = 0.1


class ChronologicalTree(QueueTree):
    """The tree that places the trucks of both sides in order of time.

    Attributes
    ----------
    memories
        The tables of refuted states that are not in use. There is one for each thread. A step
        borrows any of them, so that no two threads write to the same.
    """

    def __init__(self, direction: Direction, threads: int) -> None:
        parts = PARTS
        if direction.trucks.docks == (1, 1):
            # With one dock a side the memory does most of the work, and parts would each redo it.
            parts = 1
            threads = 1
        else:
            self.patience = _PATIENCE_SECONDS
        super().__init__(direction, parts, threads)
        layout = memory_layout(direction.trucks)
        self.memories = [GrowingMemory(layout, MEMORY_BYTES // threads) for _ in range(threads)]

    def leaves(self, scope: Scope) -> Leaves:
        """Enumerate the queues of each inbound sequence that the relaxation cannot refute."""
        trucks = self.direction.trucks
        state = state_for(trucks, scope)
        sequence_pairs = SequencePairTree(self.direction)
        unsplit = Scope(scope.horizon)
        completed: set[tuple[int, ...]] = set()
        for status in run_kernel_in_steps(self._explore, trucks, self.direction.tables, state):
            inbound = tuple(state.sequence[: trucks.inbound].tolist())
            if status == LEAF and inbound not in completed:
                # The order of departures that passed is the likeliest to work, so it goes first.
                # It is reversed, as the sequence-pair tree builds the outbound side backwards.
                backwards = state.chosen[: len(trucks.handling)][::-1]
                outbound = tuple(backwards[backwards >= trucks.inbound].tolist())
                yield from sequence_pairs.leaves(unsplit, prefix=inbound + outbound)
                yield from sequence_pairs.leaves(unsplit, prefix=inbound)
                if len(completed) < _MOST_SEQUENCES:
                    completed.add(inbound)
            yield None

    def _explore(self, trucks: Trucks, tables: Tables, state: State, nodes: int) -> int:
        """Run one step of the kernel with a borrowed memory, and return its status."""
        memory = self.memories.pop()
        try:
            return branch_chronologically(trucks, tables, state, memory.table(), nodes)
        finally:
            self.memories.append(memory)


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    """Return a chronological tree for the instance, and one for its mirror."""
    return [ChronologicalTree(direction, threads) for direction in directions(instance)]
