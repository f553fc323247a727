% A shortest tour, followed from successor to successor.
include "alldifferent.mzn";
int: n = 18;
array[1..n] of var 1..n: next;
array[1..n] of var 1..n: visit;
constraint alldifferent(next) /\ alldifferent(visit) /\ visit[n] = 1 /\ visit[1] = next[1];
constraint forall(i in 2..n)(visit[i] = next[visit[i - 1]]);
solve :: int_search(next, input_order, indomain_min, complete)
  minimize sum(i in 1..n)([(i * 37 + j * j * 11 + i * j) mod 53 | j in 1..n][next[i]]);
