"""The sequence-pair tree: the inbound sequence, and then the outbound one."""
