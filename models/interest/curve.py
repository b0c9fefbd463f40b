CURVE_PARAMETERS = ()


def read_curve(p, files): ...
