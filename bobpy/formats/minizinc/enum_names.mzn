% Makes "\(x)", format, show2d and show3d print the members of an enum by name.
%
% In an output model (.ozn) enums are integers. MiniZinc keeps their names for `show`, and for the functions of
% the model itself, but not for the generic functions of its standard library. So these overloads, which are
% flattened with the model, take their place.
%
% They repeat themselves because MiniZinc 2.6 cannot read its own output model if one generic function calls
% another, or shows a whole array of enums. A body that is only `show(x)` would be optimised away.

function string: format($T: x) = "" ++ show(x);
function string: format(opt $T: x) = "" ++ show(x);
function string: format(var $T: x) = "" ++ show(x);
function string: format(var opt $$H: x) = "" ++ show(x);

function string: format(array[$U] of $T: x) = bobpy_show1d([show(array1d(x)[i]) | i in 1..length(x)]);
function string: format(array[$U] of opt $T: x) = bobpy_show1d([show(array1d(x)[i]) | i in 1..length(x)]);
function string: format(array[$U] of var $T: x) = bobpy_show1d([show(array1d(x)[i]) | i in 1..length(x)]);
function string: format(array[$U] of var opt $$H: x) = bobpy_show1d([show(array1d(x)[i]) | i in 1..length(x)]);

function string: show2d(array[$$E, $$F] of $T: x) = bobpy_show2d(
  [show(i) | i in index_set_1of2(x)], [show(i) | i in index_set_2of2(x)], [show(array1d(x)[i]) | i in 1..length(x)]);
function string: show2d(array[$$E, $$F] of opt $T: x) = bobpy_show2d(
  [show(i) | i in index_set_1of2(x)], [show(i) | i in index_set_2of2(x)], [show(array1d(x)[i]) | i in 1..length(x)]);
function string: show2d(array[$$E, $$F] of var $T: x) = bobpy_show2d(
  [show(i) | i in index_set_1of2(x)], [show(i) | i in index_set_2of2(x)], [show(array1d(x)[i]) | i in 1..length(x)]);
function string: show2d(array[$$E, $$F] of var opt $$H: x) = bobpy_show2d(
  [show(i) | i in index_set_1of2(x)], [show(i) | i in index_set_2of2(x)], [show(array1d(x)[i]) | i in 1..length(x)]);

function string: show3d(array[int, int, int] of $T: x) = bobpy_show3d(
  card(index_set_2of3(x)), card(index_set_3of3(x)), [show(array1d(x)[i]) | i in 1..length(x)]);
function string: show3d(array[int, int, int] of opt $T: x) = bobpy_show3d(
  card(index_set_2of3(x)), card(index_set_3of3(x)), [show(array1d(x)[i]) | i in 1..length(x)]);
function string: show3d(array[int, int, int] of var $T: x) = bobpy_show3d(
  card(index_set_2of3(x)), card(index_set_3of3(x)), [show(array1d(x)[i]) | i in 1..length(x)]);
function string: show3d(array[int, int, int] of var opt $$H: x) = bobpy_show3d(
  card(index_set_2of3(x)), card(index_set_3of3(x)), [show(array1d(x)[i]) | i in 1..length(x)]);

function string: bobpy_show1d(array[int] of string: cells) = "[" ++ join(", ", cells) ++ "]";

function string: bobpy_show2d(array[int] of string: rows, array[int] of string: columns, array[int] of string: cells) =
  show2d_indexed(bobpy_headers(rows), bobpy_headers(columns), array2d(index_set(rows), index_set(columns), cells));

% Rows or columns that count from 1 have no headers.
function array[int] of string: bobpy_headers(array[int] of string: indices) =
  if indices = [show(i) | i in index_set(indices)] then [] else indices endif;

function string: bobpy_show3d(int: rows, int: columns, array[int] of string: cells) =
  let { int: width = max([0] ++ [string_length(cell) | cell in cells]) } in
  if length(cells) = 0 then "[| | | |]" else "[| | " ++ concat([
    format_justify_string(width, cells[i]) ++
    if i = length(cells) then " | |]\n"
    elseif i mod (rows * columns) = 0 then " |,\n\n   | "
    elseif i mod columns = 0 then " |\n     "
    else ", " endif | i in index_set(cells)
  ]) endif;
