% A Costas array: no two pairs of marks are the same vector apart.
include "alldifferent.mzn";
int: n = 17;
array[1..n] of var 1..n: mark;
constraint alldifferent(mark);
constraint forall(gap in 1..n - 2)(alldifferent(i in 1..n - gap)(mark[i + gap] - mark[i]));
solve :: int_search(mark, input_order, indomain_min, complete) satisfy;
