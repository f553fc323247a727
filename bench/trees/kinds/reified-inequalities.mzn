% An open shop, with a choice of order for each two tasks that share a job or a machine.
int: n = 6;
array[1..n, 1..n] of var 0..400: start;
function int: length(int: j, int: m) = 5 + (j * j * 7 + m * 13 + j * m * m) mod 37;
predicate apart(int: j, int: m, int: k, int: o) =
  start[j, m] + length(j, m) <= start[k, o] \/ start[k, o] + length(k, o) <= start[j, m];
constraint forall(j, a, b in 1..n where a < b)(apart(j, a, j, b) /\ apart(a, j, b, j));
solve :: int_search(start, smallest, indomain_min, complete)
  minimize max(j, m in 1..n)(start[j, m] + length(j, m));
