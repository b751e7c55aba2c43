"""The chronological tree, whose leaves the sequence-pair tree settles."""

from ....instances import Instance
from ....rules.trucks import Trucks
from ..memory import memory_for
from ..nodes import Scope, Tables
from ..pruning import LEAF
from ..sequence_pairs.tree import SequencePairTree
from ..sequences import Direction, Leaves, QueueTree, directions
from ..tree import MEMORY_BYTES, PARTS, Tree, stepped
from .kernel import State, branch_chronologically, state_for, state_width

_MOST_SEQUENCES = 100_000


class ChronologicalTree(QueueTree):
    def __init__(self, direction: Direction, threads: int) -> None:
        # With one dock a side the memory does most of the work, and parts would each redo it.
        parts, threads = (1, 1) if direction.trucks.docks == (1, 1) else (PARTS, threads)
        super().__init__(direction, parts, threads)
        width, size = state_width(direction.trucks), MEMORY_BYTES // 2 // threads
        # A step borrows one, so that no two threads write to the same.
        self.memories = [memory_for(width, size) for _ in range(threads)]

    def leaves(self, scope: Scope) -> Leaves:
        trucks, settled = self.direction.trucks, set[tuple[int, ...]]()
        state, by_sides = state_for(trucks, scope), SequencePairTree(self.direction)
        for status in stepped(self._explore, trucks, self.direction.tables, state):
            inbound = tuple(state.sequence[: trucks.inbound].tolist())
            if status == LEAF and inbound not in settled:
                # The order of departures that passed is the likeliest to be right.
                backwards = state.chosen[: len(trucks.loads)][::-1]
                outbound = tuple(backwards[backwards >= trucks.inbound].tolist())
                yield from by_sides.leaves(Scope(scope.horizon), inbound + outbound)
                yield from by_sides.leaves(Scope(scope.horizon), inbound)
                if len(settled) < _MOST_SEQUENCES:
                    settled.add(inbound)
            yield None

    def _explore(self, trucks: Trucks, tables: Tables, state: State, nodes: int) -> int:
        memory = self.memories.pop()
        try:
            return branch_chronologically(trucks, tables, state, memory, nodes)
        finally:
            self.memories.append(memory)


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return [ChronologicalTree(direction, threads) for direction in directions(instance)]
