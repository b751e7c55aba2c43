def first_come_first_served(instance, rng):
    """Both sides dock in the order of the file."""
    return instance.inbound_trucks, instance.outbound_trucks
