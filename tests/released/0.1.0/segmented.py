from collections import OrderedDict

from tracekit.plugin import Parameter, policy


@policy("slru", parameters=[Parameter("protected", 0.8, "the protected share", minimum=0, maximum=0.99)])
class SegmentedLru:
    """A second request moves an item to a protected segment."""

    def __init__(self, setup):
        self.capacity = setup.capacity
        self.most_protected = int(setup.capacity * setup.parameters["protected"])
        self.probation, self.protected = OrderedDict(), OrderedDict()

    def request(self, item):
        hit = self.probation.pop(item, False) or self.protected.pop(item, False)
        (self.protected if hit else self.probation)[item] = True
        if len(self.protected) > self.most_protected:
            self.probation[self.protected.popitem(last=False)[0]] = True
        if len(self.probation) + len(self.protected) > self.capacity:
            self.probation.popitem(last=False)
        return hit
