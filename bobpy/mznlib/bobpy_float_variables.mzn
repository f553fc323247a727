% Arithmetic on float variables reaches bobpy as it was written, and bobpy does it exactly.
% MiniZinc would fold the constants and derive bounds in floating point, where 10000.3 - 10000.0 < 0.3.

% Each means what FlatZinc's builtin does. The last argument is a call of `bobpy_watch`, and ends as true.
predicate bobpy_float_lin_eq(array[int] of float: weights, array[int] of var float: x, var float: z, var bool: watch);
predicate bobpy_float_times(var float: x, var float: y, var float: z, var bool: watch);
predicate bobpy_float_div(var float: x, var float: y, var float: z, var bool: watch);
predicate bobpy_int2float(var int: x, var float: z, var bool: watch);
predicate bobpy_float_abs(var float: x, var float: z, var bool: watch);
predicate bobpy_array_float_maximum(var float: z, array[int] of var float: x, var bool: watch);
predicate bobpy_array_float_minimum(var float: z, array[int] of var float: x, var bool: watch);
predicate bobpy_array_var_float_element(var int: i, array[int] of var float: x, var float: z, var bool: watch);

predicate int2float(var int: x, var float: z) = bobpy_int2float(x, z, bobpy_watch([z]));
predicate float_abs(var float: x, var float: z) = bobpy_float_abs(x, z, bobpy_watch([x, z]));
predicate float_max(var float: x, var float: y, var float: z) = array_float_maximum(z, [x, y]);
predicate float_min(var float: x, var float: y, var float: z) = array_float_minimum(z, [x, y]);

predicate array_float_maximum(var float: z, array[int] of var float: x) =
  bobpy_entries(x) /\ bobpy_array_float_maximum(z, x, bobpy_watch([z]));

predicate array_float_minimum(var float: z, array[int] of var float: x) =
  bobpy_entries(x) /\ bobpy_array_float_minimum(z, x, bobpy_watch([z]));

predicate array_float_element(var int: i, array[int] of float: x, var float: z) =
  bobpy_entries(x) /\ bobpy_array_var_float_element(i, x, z, bobpy_watch([z]));

predicate array_var_float_element(var int: i, array[int] of var float: x, var float: z) =
  z >= -1.0e300 /\ z <= 1.0e300 /\ bobpy_entries(x) /\ bobpy_array_var_float_element(i, x, z, bobpy_watch([z]));

% The standard library needs bounds on a result, for ceil among others. Whole numbers are wide but never wrong.
function set of float: bobpy_between(int: low, int: high) =
  if low > -1000000000000000 /\ high < 1000000000000000 then int2float(low)..int2float(high) else bobpy_any() endif;

% MiniZinc forgets the holes that `!=` makes in an infinite domain. bobpy reads these ends as none.
function set of float: bobpy_any() = -1.0e300..1.0e300;

test bobpy_within(var float: x, float: limit) =
  if has_bounds(x) then lb(x) >= -limit /\ ub(x) <= limit else false endif;

function int: bobpy_size(var float: x) = ceil(max(abs(lb(x)), abs(ub(x))));

function var float: bobpy_linear(array[int] of float: signs, array[int] of var float: x) :: promise_total =
  let {
    set of float: bounds =
      if forall(term in x)(bobpy_within(term, 1.0e12)) then bobpy_between(
        sum(i in index_set(x))(if signs[i] > 0.0 then floor(lb(x[i])) else -ceil(ub(x[i])) endif),
        sum(i in index_set(x))(if signs[i] > 0.0 then ceil(ub(x[i])) else -floor(lb(x[i])) endif))
      else bobpy_any()
      endif;
    var bounds: z :: var_is_introduced;
    constraint bobpy_float_lin_eq(signs, x, z, bobpy_watch(x ++ [z]));
  } in z;

function var float: bobpy_times(var float: x, var float: y) :: promise_total =
  let {
    set of float: bounds =
      if (bobpy_within(x, 1.0e12) /\ bobpy_within(y, 1.0e6)) \/ (bobpy_within(x, 1.0e6) /\ bobpy_within(y, 1.0e12))
      then let {
        int: size = bobpy_size(x) * bobpy_size(y)
      } in bobpy_between(if lb(x) >= 0.0 /\ lb(y) >= 0.0 then 0 else -size endif, size)
      else bobpy_any()
      endif;
    var bounds: z :: var_is_introduced;
    constraint bobpy_float_times(x, y, z, bobpy_watch([x, y, z]));
  } in z;

% The divisor is at least `least` away from 0.
function var float: bobpy_quotient(var float: x, var float: y, float: least) :: promise_total =
  let {
    set of float: bounds =
      if bobpy_within(x, 1.0e12) /\ least >= 1.0e-6 then let {
        int: size = bobpy_size(x) * (ceil(pow(least, -1.0)) + 1)
      } in bobpy_between(-size, size)
      else bobpy_any()
      endif;
    var bounds: z :: var_is_introduced;
    constraint bobpy_float_div(x, y, z, bobpy_watch([x, z]));
  } in z;

function var float: '+'(var float: x, var float: y) = bobpy_linear([1.0, 1.0], [x, y]);
function var float: '-'(var float: x, var float: y) = bobpy_linear([1.0, -1.0], [x, y]);
function var float: '-'(var float: x) = bobpy_linear([-1.0], [x]);
function var float: '*'(var float: x, var float: y) = bobpy_times(x, y);

function var float: sum(array[$T] of var float: x) =
  if length(x) = 0 then 0.0 else bobpy_linear([1.0 | i in 1..length(x)], array1d(x)) endif;

function var float: '/'(var float: x, float: y) =
  let { constraint y != 0.0 } in if y = 0.0 then 0.0 else bobpy_quotient(x, y, abs(y)) endif;

% For an average over a count that is not fixed. A count of 0 makes the nearest comparison false.
function var float: '/'(var float: x, var int: y) =
  let { constraint y != 0 } in bobpy_quotient(x, int2float(y + (y = 0)), 1.0);

function var float: '^'(var float: x, var float: y) =
  if not is_fixed(y) then pow(x, y)
  elseif exists(n in 1..8)(fix(y) = int2float(n)) then product(i in 1..round(fix(y)))(x)
  else pow(x, y)
  endif;

function var bool: 'in'(var float: x, set of float: s) =
  let { array[int] of float: ends = set_to_ranges(s) } in
  exists(i in 1..length(ends) div 2)(ends[2 * i - 1] <= x /\ x <= ends[2 * i]);
