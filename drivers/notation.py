"""Numbers as instruments print them."""


def last_digit(number: bytes) -> float:
    """Gives the worth of the last digit of a number that has been checked to be like `-1.2340E-02`."""
    mantissa, _, exponent = number.partition(b"E")
    return 10.0 ** (int(exponent) - len(mantissa.partition(b".")[2]))
