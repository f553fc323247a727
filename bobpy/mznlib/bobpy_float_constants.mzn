% Arithmetic on float constants. Short decimals give short decimals, so 10000.3 - 10000.0 is 0.3.
% Under `bobpy solve` every result is also checked in fractions, and corrected if need be.
% The operations are 1 for a sum, 2 for a product, 3 for a quotient and 4 for a power.

include "bobpy_float_results.mzn";

% The operators are redefined below, so MiniZinc's own arithmetic is reached through the bounds that it computes.
function float: bobpy_native(int: operation, float: x, float: y) =
  if operation = 1 then lb(lin_exp([1.0, 1.0], [x, y], 0.0))
  elseif operation = 2 then lb(lin_exp([x], [y], 0.0))
  elseif operation = 3 then set_to_ranges(compute_float_div_bounds(x, y))[1]
  else pow(x, y)
  endif;

% To the last of so many digits of `size`. Floats hold the powers of ten only up to the 22nd.
function float: bobpy_rounded(float: x, float: size, int: digits) =
  let { int: places = if size = 0.0 then -1 else digits - 1 - floor(log10(size)) endif } in
  if places < 0 \/ places > 22 then x
  else let { float: scale = pow(10.0, int2float(places)) } in
    bobpy_native(3, int2float(round(bobpy_native(2, x, scale))), scale)
  endif;

function float: bobpy_decimal(int: operation, float: x, float: y) =
  let { float: result = bobpy_native(operation, x, y); float: size = max(abs(x), abs(y)) } in
  if operation = 1 /\ bobpy_rounded(x, size, 15) = x /\ bobpy_rounded(y, size, 15) = y
  then bobpy_rounded(result, size, 15)
  else let { float: short = bobpy_rounded(result, abs(result), 12) } in
    if abs(bobpy_native(1, short, -result)) <= bobpy_native(2, 4.5e-16, abs(result)) then short else result endif
  endif;

% The row among low..high that has this operation on these operands, or 0.
function int: bobpy_row(int: operation, float: x, float: y, int: low, int: high) =
  if low > high then 0
  else let { int: row = (low + high) div 2 } in
    if bobpy_operations[row] = operation /\ bobpy_lefts[row] = x /\ bobpy_rights[row] = y then row
    elseif
      if bobpy_operations[row] != operation then bobpy_operations[row] < operation
      elseif bobpy_lefts[row] != x then bobpy_lefts[row] < x
      else bobpy_rights[row] < y
      endif
    then bobpy_row(operation, x, y, row + 1, high)
    else bobpy_row(operation, x, y, low, row - 1)
    endif
  endif;

test bobpy_is_small_integer(float: x) = if abs(x) < 3.0e7 then ceil(x) = floor(x) else false endif;

function float: bobpy_constant(int: operation, float: x, float: y) =
  if operation <= 2 /\ bobpy_is_small_integer(x) /\ bobpy_is_small_integer(y) then bobpy_native(operation, x, y)
  else let {
    int: row = bobpy_row(operation, x, y, 1, length(bobpy_results));
    float: result = if row = 0 then bobpy_decimal(operation, x, y) else bobpy_results[row] endif;
  } in
    if bobpy_reports then assert(row != bobpy_refused, bobpy_refusal, trace(
      concat(["<bobpy \(operation) ", bobpy_digits(x), " ", bobpy_digits(y), " ", bobpy_digits(result), ">"]), result))
    else result
    endif
  endif;

function float: '+'(float: x, float: y) = bobpy_constant(1, x, y);
function float: '-'(float: x, float: y) = bobpy_constant(1, x, -y);
function float: '*'(float: x, float: y) = bobpy_constant(2, x, y);
function float: '/'(float: x, float: y) = let { constraint y != 0.0 } in bobpy_constant(3, x, y);
function float: '^'(float: x, float: y) = bobpy_constant(4, x, y);

% These use only operators. MiniZinc 2.6 copies them into the output model, where the operators are its own.
function float: pow(float: x, int: y) = x ^ int2float(y);
function float: sum(array[$T] of float: x) = bobpy_sum(array1d(x), 1, length(x));
function float: product(array[$T] of float: x) = bobpy_product(array1d(x), 1, length(x));

% A long array is halved, as the depth of recursion is limited.
function int: bobpy_split(int: low, int: high) = if high - low < 50 then high - 1 else (low + high) div 2 endif;

function float: bobpy_sum(array[int] of float: x, int: low, int: high) =
  if low > high then 0.0
  elseif low = high then x[low]
  else bobpy_sum(x, low, bobpy_split(low, high)) + bobpy_sum(x, bobpy_split(low, high) + 1, high)
  endif;

function float: bobpy_product(array[int] of float: x, int: low, int: high) =
  if low > high then 1.0
  elseif low = high then x[low]
  else bobpy_product(x, low, bobpy_split(low, high)) * bobpy_product(x, bobpy_split(low, high) + 1, high)
  endif;
