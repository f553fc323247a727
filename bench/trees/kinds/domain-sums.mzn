% A graceful path whose differences ask for domain consistency.
include "alldifferent.mzn";
int: n = 16;
array[1..n] of var 1..n: label;
array[2..n] of var 1 - n..n - 1: step;
constraint alldifferent(label) :: domain /\ alldifferent(i in 2..n)(abs(step[i])) :: domain;
constraint forall(i in 2..n)((step[i] = label[i] - label[i - 1]) :: domain);
solve :: int_search(label, first_fail, indomain_min, complete) maximize sum(i in 1..n)((i mod 5) * label[i]);
