"""Books of policies, whose cash flows are summed before interest comes in."""
