"""Rewrites the divisions and remainders whose operands are too large for an engine's own arithmetic.

The quotient is written in digits, so that each product of a digit and the divisor fits in 64 bits. Once the
operands are fixed, reasoning on bounds fixes one digit after the other, as on paper.
"""

from dataclasses import replace

from bobpy.model.builder import Builder
from bobpy.model.domain import Domain
from bobpy.model.flat import MAGNITUDE_LIMIT, Flat
from bobpy.model.magnitudes import largest_quotient, needs_long_division


def with_long_divisions(flat: Flat) -> Flat:
    """A copy that both engines can post, or `flat` itself if it divides nothing."""
    if flat.infeasible or not any(c.name in ("div", "mod") for c in flat.constraints):
        return flat
    copy = replace(flat, domains=list(flat.domains), constraints=[])
    builder = Builder(copy)
    for constraint in flat.constraints:
        if constraint.name in ("div", "mod"):
            dividend, divisor, result = constraint.args
            operands = flat.domains[dividend], flat.domains[divisor]
            if constraint.name == "div":  # The engines multiply the result's own bounds by the divisor too.
                most = largest_quotient(*operands)
                builder.restrict(result, Domain.range(-most, most))
            if not copy.domains[result]:
                return replace(flat, infeasible=True)
            if needs_long_division(*operands):
                builder.line = constraint.line
                _divide(builder, constraint.name, dividend, divisor, result, largest_quotient(*operands))
                continue
        copy.constraints.append(constraint)
    return copy


def _divide(builder: Builder, name: str, dividend: int, divisor: int, result: int, most: int) -> None:
    whole, part = _magnitude(builder, dividend), _magnitude(builder, divisor)
    reach, base = builder.domains[whole].max, MAGNITUDE_LIMIT // 2 // builder.domains[part].max
    unit = 1
    while unit * base <= most:
        unit *= base
    # After each digit: the quotient in units, and that times the divisor.
    quotient = product = builder.constant(0)
    while unit:
        digit = builder.variable(Domain.range(0, min(base - 1, most // unit)))
        share = builder.result("times", digit, part, domain=Domain.range(0, reach // unit))
        quotient = builder.sum([(base, quotient), (1, digit)], 0, Domain.range(0, most // unit))
        product = builder.sum([(base, product), (1, share)], 0, Domain.range(0, reach // unit))
        unit //= base
    rest = builder.sum([(1, whole), (-1, product)], 0, Domain.range(0, builder.domains[part].max - 1))
    builder.linear([(1, rest), (-1, part)], "le", -1)
    signed = _signed_as(builder, quotient if name == "div" else rest, dividend)
    signed = _signed_as(builder, signed, divisor) if name == "div" else signed
    builder.linear([(1, signed), (-1, result)], "eq", 0)


def _magnitude(builder: Builder, variable: int) -> int:
    domain = builder.domains[variable]
    if domain.min >= 0:
        return variable
    mirrored = Domain.covering((-high, -low) for low, high in domain.spans)
    return builder.result("abs", variable, domain=(domain | mirrored) & Domain.range(0, MAGNITUDE_LIMIT))


def _signed_as(builder: Builder, value: int, model: int) -> int:
    """The value, negated if `model` is negative."""
    domain, least = builder.domains[value], builder.domains[model].min
    if least >= 0:
        return value
    negative = builder.within(model, Domain.range(least, -1))
    sign, reach = builder.sum([(-2, negative)], 1, Domain.of([-1, 1])), max(-domain.min, domain.max)
    return builder.result("times", sign, value, domain=Domain.range(-reach, reach))
