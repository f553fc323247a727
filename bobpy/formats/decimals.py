"""The exact number that a float in a file stands for."""

import re
from decimal import Decimal
from fractions import Fraction
from math import isfinite

from bobpy.errors import InputError

#: Any decimal of so many significant digits survives being a float. MiniZinc prints one digit more.
SAFE_DIGITS = 15
#: A computed float is a decimal of so many digits if it is this close to it, in proportion.
_NOISE_BY_DIGITS = {9: 1e-12, 12: 5e-16}
#: Failing that, it may be the float nearest to a fraction with a denominator up to this.
_LARGEST_DENOMINATOR = 100_000
#: As in 0.2999999999992724, which is what floats make of 10000.3 - 10000.0.
_NEARLY_SHORT = re.compile(r"0{6}|9{6}")
#: The most characters, and the largest power of ten, that a float may be written with.
_LONGEST = 400


class Written(float):
    """A float that keeps its digits."""

    text: str

    @staticmethod
    def of(text: str) -> "Written":
        number = Written(text)
        number.text = text
        return number


class Reading:
    """Each float means what it says."""

    def number(self, text: str) -> Fraction:
        digits, _, exponent = text.lower().partition("e")
        if len(text) > _LONGEST or abs(int(exponent or 0)) > _LONGEST:
            raise InputError(f"{text[:40]} is too long, too large or too small for a float")
        return Fraction(digits) * Fraction(10) ** int(exponent or 0)

    def is_exact(self, value: float) -> bool:
        """Whether the float stands for a number of the model's, and does not just lie next to one."""
        # One float in ten has 15 digits by chance. Only a large sum of money is likely to need them.
        return has_digits(value, SAFE_DIGITS if abs(value) > 1e9 else SAFE_DIGITS - 2)


class RoundedReading(Reading):
    """For what MiniZinc may have computed: 2.350000000000001 is 2.35, and 0.3333333333333333 is 1/3."""

    def number(self, text: str) -> Fraction:
        exact, value = super().number(text), float(text)
        if value and isfinite(value) and has_digits(value):  # 73170.684 is printed as 73170.68399999999.
            exact = Fraction(text := repr(value))
        digits = "".join(map(str, Decimal(text).as_tuple().digits)).rstrip("0")
        if len(digits) < SAFE_DIGITS or exact.denominator == 1:
            return exact
        if len(digits) > SAFE_DIGITS:
            for kept, noise in _NOISE_BY_DIGITS.items():
                if abs(float(short := f"{value:.{kept}g}") - value) <= noise * abs(value):
                    return Fraction(short)
            if 1e-19 < abs(value) < 1e-14 and abs((bits := value * 2**60) - round(bits)) <= 1e-15 * abs(bits):
                return Fraction(0)  # What is left of 0.1 + 0.2 - 0.3: the last bits of a float.
            if (simple := _simple_fraction(value)) and abs(simple - exact) <= 1e-15 * abs(value):
                return simple
        if _NEARLY_SHORT.search(digits[max(Decimal(text).adjusted() + 1, 0) :]):
            raise InputError(
                f"{text} may be a rounding error of MiniZinc's; give the model to 'bobpy solve', or write "
                "its numbers with fewer digits"
            )
        return exact

    def is_exact(self, value: float) -> bool:
        return super().is_exact(value) or float(_simple_fraction(value)) == value


def reading_for(flatzinc: str) -> Reading:
    """MiniZinc names its own variables so."""
    return RoundedReading() if "X_INTRODUCED_" in flatzinc else Reading()


def has_digits(value: float, digits: int = SAFE_DIGITS) -> bool:
    """Whether it is the float of a decimal with at most so many significant digits."""
    return float(f"{value:.{digits}g}") == value


def as_printed(value: float) -> float:
    """What is left of a float once MiniZinc has printed it."""
    return float(f"{value:.{SAFE_DIGITS + 1}g}")


def _simple_fraction(value: float) -> Fraction:
    """The nearest, or 0 if a float of this size has too few decimal places to tell it from chance."""
    simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if simple.denominator**2 * abs(value) < 1e13 else Fraction(0)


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
