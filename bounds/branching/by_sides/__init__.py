"""The tree by sides: the inbound sequence, and then the outbound one."""
