"""The GA's crossover and mutation of one truck sequence.

Loci are fractions of a sequence's length, so that one pair of loci can act on sequences of
different lengths. That is our way to do the paper's locus pairing, which changes an outbound
sequence and its inbound sequences at the same places.
"""

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper
from ...runtime.kernels.sequences import rearrange

MUTATION_KINDS = 3  # insertion, swap and inversion, as `rearrange` numbers them

Loci = tuple[float, float]  # each at least 0 and below 1, in either order


@helper
def cross(child: Array, keeper: Array, donor: Array, loci: Loci, inside: bool, kept: Array) -> None:
    """Fill `child` by two-point order crossover.

    If `inside` is true, the child has the keeper's genes from one locus to the other, in their
    places. Otherwise it has the keeper's genes outside that range. The remaining genes fill the
    gaps in the donor's order. `kept` is scratch space, with a flag for each gene.
    """
    length = len(child)
    one_locus, other_locus = loci
    first = int(min(one_locus, other_locus) * length)
    last = int(max(one_locus, other_locus) * length)
    for position in range(length):
        kept[keeper[position]] = (first <= position <= last) == inside

    donor_position = 0
    for position in range(length):
        if (first <= position <= last) == inside:
            child[position] = keeper[position]
        else:
            while kept[donor[donor_position]]:
                donor_position += 1
            child[position] = donor[donor_position]
            donor_position += 1


@helper
def mutate(sequence: Array, kind: int, loci: Loci) -> None:
    """Change a sequence in place at two loci.

    An insertion puts the gene at the second locus in front of the one at the first. A swap
    exchanges the two, and an inversion reverses the run that they span.
    """
    first_locus, second_locus = loci
    first = int(first_locus * len(sequence))
    second = int(second_locus * len(sequence))
    rearrange(sequence, kind, first, second)
