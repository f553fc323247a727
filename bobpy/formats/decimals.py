"""The exact number that a float in a model stands for."""

from fractions import Fraction

#: A float with more significant digits than this was computed, not written.
_WRITTEN_DIGITS = 14
#: A computed one is a decimal of at most so many digits if it is this close to it, in proportion.
_SHORT_DIGITS, _NOISE = 9, 1e-12
#: Failing that, it may be the float nearest to a fraction with a denominator up to this.
_DENOMINATOR = 100_000


def meant(value: float) -> Fraction:
    """2.35 is 47/20. So is 2.3500000000000005, and 0.3333333333333333 is 1/3."""
    if value == int(value):
        return Fraction(int(value))
    if float(f"{value:.{_WRITTEN_DIGITS}g}") == value:
        return Fraction(repr(value))
    if abs(value) < _NOISE / 100:  # What is left of 0.1 + 0.2 - 0.3.
        return Fraction(0)
    for digits, noise in ((_SHORT_DIGITS, _NOISE), (_WRITTEN_DIGITS - 2, _NOISE / 2000)):
        if abs(float(short := f"{value:.{digits}g}") - value) <= noise * abs(value):
            return Fraction(short)
    simple = Fraction(value).limit_denominator(_DENOMINATOR)
    return simple if abs(simple - value) <= 1e-15 * abs(value) else Fraction(repr(value))
