"""Some trucks must use one dock, say the refrigerated one."""

RECEIVING = {"I1": 2, "I3": 2}
SHIPPING = {"O2": 2}


def extend(model):
    for truck, dock in RECEIVING.items():
        model.inbound_dock[truck, dock].fix(1)
    for truck, dock in SHIPPING.items():
        model.outbound_dock[truck, dock].fix(1)
