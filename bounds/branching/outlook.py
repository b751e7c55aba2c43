"""What the prover tells its caller after each step. Importing this does not load numba."""

from enum import Enum


class Outlook(Enum):
    """What the prover's present work is likely to give in the time that is left."""

    PROOF = 0  # a proof that the incumbent is optimal
    BOUND = 1  # a better bound
    OPEN = 2  # it is too early to tell, as no part has ended
    FAR = 3  # nothing, as the work would take too long
    IDLE = 4  # there is no work for this thread at the moment
