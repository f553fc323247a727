% `bobpy solve` replaces this file: see formats/minizinc/constants.py.

% Whether each operation on float constants is reported.
bool: bobpy_reports = false;
% The results to use in place of MiniZinc's own, sorted by operation and operands.
array[int] of int: bobpy_operations = [];
array[int] of float: bobpy_lefts = [];
array[int] of float: bobpy_rights = [];
array[int] of float: bobpy_results = [];
% To reach this row is an error with this message, to which MiniZinc adds the place in the model.
int: bobpy_refused = -1;
string: bobpy_refusal = "";
