% MiniZinc takes `x != 0.3` out of x's domain, which may then start at the float after 0.3. It prints that float
% as 0.3, and the constraint is lost. So bobpy is also told the ends of domains with all their digits.

predicate bobpy_float_lower_end(var float: x, string: digits);
predicate bobpy_float_upper_end(var float: x, string: digits);
% A number that the model has, so an end that equals it did not come from `!=`.
predicate bobpy_float_entry(string: digits);
predicate bobpy_float_ne(var float: x, var float: y, var bool: watch);

% With enough digits to tell any two floats apart, which `show` does not give.
function string: bobpy_digits(float: x) =
  if x = 0.0 then "0.0" else show_float(0, max(1, 18 - floor(log10(abs(x)))), x) endif;

test bobpy_prints_exactly(float: x) = if abs(x) < 1.0e15 then ceil(x) = floor(x) else abs(x) >= 1.0e300 endif;

predicate bobpy_ends(var float: x, float: low, float: high) :: promise_total =
  let {
    constraint if bobpy_prints_exactly(low) then true else bobpy_float_lower_end(x, bobpy_digits(low)) endif;
    constraint if bobpy_prints_exactly(high) then true else bobpy_float_upper_end(x, bobpy_digits(high)) endif;
  } in true;

% MiniZinc writes a domain that has only one end as this constraint.
predicate bobpy_float_le(var float: x, var float: y, var bool: watch);
predicate float_le(var float: x, var float: y) =
  bobpy_float_le(x, y, true) /\
  if is_fixed(x) then bobpy_ends(y, fix(x), 0.0) elseif is_fixed(y) then bobpy_ends(x, 0.0, fix(y)) else true endif;
predicate bobpy_float_le_reif(var float: x, var float: y, var bool: b, var bool: watch);
predicate float_le_reif(var float: x, var float: y, var bool: b) = bobpy_float_le_reif(x, y, b, true);

% MiniZinc rewrites a reified call after all the model's constraints, when the domains are final.
predicate bobpy_watch(array[int] of var float: x);
predicate bobpy_watch_reif(array[int] of var float: x, var bool: b) =
  b /\ forall(each in x where not is_fixed(each))(bobpy_ends(each, lb_array([each]), ub_array([each])));

predicate bobpy_entries(array[int] of var float: x) =
  let { array[int] of float: fixed = [fix(each) | each in x where is_fixed(each)] } in
  if length(fixed) = 0 then true
  else forall(end in [min(fixed), max(fixed)] where not bobpy_prints_exactly(end))(
    bobpy_float_entry(bobpy_digits(end)))
  endif;

% The values between two ranges of a domain. If only one float lies there, it came from `!=`.
predicate bobpy_gap(var float: x, float: below, float: above) =
  let { float: middle = bobpy_native(2, 0.5, bobpy_native(1, below, above)) } in
  if bobpy_native(1, above, -below) <= max(1.0e-300, bobpy_native(2, 4.5e-16, abs(middle)))
  then bobpy_float_ne(x, middle, true)
  else (x <= below \/ x >= above) /\ bobpy_ends(x, above, below)
  endif;
