% All that bobpy changes about floats comes in through this file.
include "bobpy_float_constants.mzn";
include "bobpy_float_domains.mzn";
include "bobpy_float_variables.mzn";

predicate float_in(var float: x, float: low, float: high) = low <= x /\ x <= high;

% The ends of each range of the domain, in order.
predicate float_dom(var float: x, array[int] of float: ends) =
  forall(i in 1..length(ends) div 2 - 1)(bobpy_gap(x, ends[2 * i], ends[2 * i + 1])) /\
  x >= ends[1] /\ x <= ends[length(ends)] /\ bobpy_ends(x, ends[1], ends[length(ends)]);
